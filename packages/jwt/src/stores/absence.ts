import type { TokenStore } from './store.js'

/** Asks the store anew at each call. `true` if it has none of the keys, and `false` if it has one or cannot tell. */
export type AbsenceTest = () => boolean

/**
 * For the stores that can look for several keys at once with less work than for each alone. It is no method of theirs,
 * since a copy such as `{ ...store, has }` would take that along, and its own `has` would never be asked.
 */
export const absenceTests = new WeakMap<TokenStore, (keys: readonly string[]) => AbsenceTest>()
