/** What a session holds. Times are milliseconds since 1970. */
export interface SessionRecord {
  readonly created: number
  readonly touched: number
  /** Each value as text, so that requests share no objects, and a change to one key leaves the others as they were. */
  readonly values: ReadonlyMap<string, string>
  readonly facts: Facts
}

/** What the plugin itself knows about a session. Most sessions have none of it. */
export interface Facts {
  /** A digest of the id that `setOwner` was given. */
  readonly owner?: string | undefined
  /** Tells this login from the owner's others. It stays the same when the id changes. */
  readonly tag?: string | undefined
  /** The idle timeout that `remember` has set. */
  readonly rememberMs?: number | undefined
  /** Other ids that the same browser was given and that may still be valid. A logout must reach them too. */
  readonly aliases?: readonly string[] | undefined
  /** The id that `regenerate` has put in the place of this one. */
  readonly next?: string | undefined
}

export const NO_FACTS: Facts = {}

export function hasFacts(facts: Facts): boolean {
  return facts !== NO_FACTS && Object.values(facts).some((fact) => fact !== undefined)
}

/** Turns one value into text and back. */
export interface ValueCodec {
  /** Throws `BadValue` for what would not come back as it is. */
  encode(key: string, value: unknown): string
  decode(text: string): unknown
}

/** How ids look, and how records are named and written. */
export interface Format {
  readonly sharedWithPhp: boolean
  readonly values: ValueCodec
  newId(): string
  isId(text: string): boolean
  /** The record's name in the store, without the prefix. */
  nameOf(id: string): string
  isName(text: string): boolean
  encode(id: string, record: SessionRecord, expires: number): Buffer
  /** `undefined` for a record that is damaged, or is not this session's. */
  decode(id: string, bytes: Buffer): SessionRecord | undefined
  /** For a format that keeps the time of last use outside the record. */
  touchedAt?(id: string): number
  /** For a format whose files others write in place: how many milliseconds to wait for bytes that `decode` refused. */
  patienceFor?(bytes: Buffer): number
  /** Whether a sweep may remove this file, judged without its id. */
  isGarbage(bytes: Buffer, modified: number): boolean
}
