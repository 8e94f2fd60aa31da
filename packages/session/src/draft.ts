import { isDeepStrictEqual } from 'node:util'
import type { ValueCodec } from './formats/format.js'

/** What a request has done to a session's values. `undefined` deletes a key. */
export interface Edits {
  readonly cleared: boolean
  readonly values: ReadonlyMap<string, string | undefined>
  /** The keys that were set by name, as opposed to changed from within. */
  readonly assigned: ReadonlySet<string>
}

export const NO_VALUES: ReadonlyMap<string, string> = new Map()
export const NO_EDITS: Edits = { cleared: false, values: new Map(), assigned: new Set() }

/** One request's view of a session's values: what it loaded, and its own changes over that. */
export class Draft {
  readonly #codec: ValueCodec
  #base: ReadonlyMap<string, string>
  #cleared = false
  /** Values that were set, and objects that were handed out, either of which may be changed from within. */
  #held: Map<string, unknown> | undefined
  #assigned: Set<string> | undefined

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
  }

  clear(): void {
    this.#base = NO_VALUES
    this.#cleared = true
    this.#held = this.#assigned = undefined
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
    return values.size === 0 && !this.#cleared
      ? NO_EDITS
      : { cleared: this.#cleared, values, assigned: new Set(this.#assigned) }
  }

  /** Takes the edits as made, so that only later ones count. The returned function undoes that. */
  accept(edits: Edits): () => void {
    const before = this.#base
    const after = (this.#base = applyEdits(before, edits))
    this.#cleared &&= !edits.cleared
    return () => {
      // A clear() in the meantime has made the earlier edits moot.
      if (this.#base !== after) return
      this.#base = before
      this.#cleared ||= edits.cleared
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

export function applyEdits(values: ReadonlyMap<string, string>, edits: Edits): ReadonlyMap<string, string> {
  if (edits === NO_EDITS) return values
  const next = new Map(edits.cleared ? undefined : values)
  for (const [key, text] of edits.values) {
    if (text === undefined) next.delete(key)
    else next.set(key, text)
  }
  return next
}
