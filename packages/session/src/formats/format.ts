/** What a session holds. Times are milliseconds since 1970. */
export interface SessionRecord {
  readonly created: number
  readonly touched: number
  /** Each value as text, so that requests share no objects, and a change to one key leaves the others as they were. */
  readonly values: ReadonlyMap<string, string>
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
  /** Whether a sweep may remove this file, judged without its id. */
  isGarbage(bytes: Buffer, modified: number): boolean
}
