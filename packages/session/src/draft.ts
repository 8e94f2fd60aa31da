import { isDeepStrictEqual } from 'node:util'
import type { ValueCodec } from './formats/format.js'

/** What a request has done to a session's values. `undefined` deletes a key. */
export interface Edits {
  readonly cleared: boolean
  readonly values: ReadonlyMap<string, string | undefined>
  /** The keys that were set by name, as opposed to changed from within. */
  readonly assigned: ReadonlySet<string>
  /** The stored keys that were deleted, or set to `null` or `false`, even if they were then set again. */
  readonly revoked: ReadonlySet<string>
}

export const NO_VALUES: ReadonlyMap<string, string> = new Map()
export const NO_EDITS: Edits = { cleared: false, values: new Map(), assigned: new Set(), revoked: new Set() }

/** One request's view of a session's values: what it loaded, and its own changes over that. */
export class Draft {
  readonly #codec: ValueCodec
  #base: ReadonlyMap<string, string>
  #cleared = false
  /** Values that were set, and objects that were handed out, either of which may be changed from within. */
  #held: Map<string, unknown> | undefined
  #assigned: Set<string> | undefined
  #revoked: Set<string> | undefined

  constructor(codec: ValueCodec, base: ReadonlyMap<string, string>) {
    this.#codec = codec
    this.#base = base
  }

  get(key: string): unknown {
    if (this.#held?.has(key)) return this.#held.get(key)
    const text = this.#base.get(key)
    const value = text === undefined ? undefined : this.#codec.decode(text)
    if (typeof value === 'object' && value !== null) (this.#held ??= new Map()).set(key, value)
    return value
  }

  keys(): string[] {
    return [...new Set([...this.#base.keys(), ...(this.#held?.keys() ?? [])])].filter(
      (key) => this.get(key) !== undefined,
    )
  }

  set(key: string, value: unknown): void {
    // Encoded here too, so that a bad value fails where it is set.
    if (value !== undefined) this.#codec.encode(key, value)
    ;(this.#held ??= new Map()).set(key, value)
    ;(this.#assigned ??= new Set()).add(key)
    const before = this.#base.get(key)
    if (isOff(value) && before !== undefined && this.#codec.decode(before) !== value)
      (this.#revoked ??= new Set()).add(key)
  }

  /** Leaves a value behind at `regenerate`. Unlike a deletion, that says nothing about the old id. */
  leaveBehind(key: string): void {
    ;(this.#held ??= new Map()).set(key, undefined)
  }

  clear(): void {
    this.#base = NO_VALUES
    this.#cleared = true
    this.#held = this.#assigned = this.#revoked = undefined
  }

  /** What differs from what was loaded. Setting a key to the value that it has is no edit. */
  edits(): Edits {
    if (this.#held === undefined && !this.#cleared) return NO_EDITS
    const values = new Map<string, string | undefined>()
    for (const [key, value] of this.#held ?? []) {
      const before = this.#base.get(key)
      const text = value === undefined ? undefined : this.#encodeIfChanged(key, value, before)
      if (text !== before) values.set(key, text)
    }
    return values.size === 0 && !this.#cleared && this.#revoked === undefined
      ? NO_EDITS
      : { cleared: this.#cleared, values, assigned: new Set(this.#assigned), revoked: new Set(this.#revoked) }
  }

  /** Takes the edits as made, so that only later ones count. The returned function undoes that. */
  accept(edits: Edits): () => void {
    const before = this.#base
    const after = (this.#base = applyEdits(before, edits))
    this.#cleared &&= !edits.cleared
    if (edits.revoked.size > 0) this.#revoked = undefined
    return () => {
      // A clear() in the meantime has made the earlier edits moot.
      if (this.#base !== after) return
      this.#base = before
      this.#cleared ||= edits.cleared
      for (const key of edits.revoked) (this.#revoked ??= new Set()).add(key)
    }
  }

  #encodeIfChanged(key: string, value: unknown, before: string | undefined): string {
    // Another serialization, or PHP, may have written the same value as other text, or one that ours would refuse.
    const unchanged = (): boolean => before !== undefined && isDeepStrictEqual(this.#codec.decode(before), value)
    try {
      const text = this.#codec.encode(key, value)
      return text === before || !unchanged() ? text : before!
    } catch (error) {
      if (unchanged()) return before!
      throw error
    }
  }
}

/** Edits that do nothing but leave these keys behind. */
export function dropping(keys: readonly string[] | undefined): Edits {
  return keys?.length ? { ...NO_EDITS, values: new Map(keys.map((key) => [key, undefined])) } : NO_EDITS
}

/** Whether a value is one of those with which applications log a user out. */
export function isOff(value: unknown): boolean {
  return value === undefined || value === null || value === false
}

export function applyEdits(values: ReadonlyMap<string, string>, edits: Edits): ReadonlyMap<string, string> {
  if (edits === NO_EDITS) return values
  const next = new Map(edits.cleared ? undefined : values)
  for (const [key, text] of edits.values) {
    if (text === undefined) next.delete(key)
    else next.set(key, text)
  }
  return next
}
