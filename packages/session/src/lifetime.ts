import type { SessionRecord } from './formats/format.js'
import type { Settings } from './settings.js'

/** When sessions and their cookies end. Times are milliseconds. */
export class Lifetime {
  readonly #idleMs: number
  readonly #absoluteMs: number
  readonly #cookieHasMaxAge: boolean

  constructor({ idleMs, absoluteMs, cookie }: Settings) {
    this.#idleMs = idleMs
    this.#absoluteMs = absoluteMs
    this.#cookieHasMaxAge = cookie.maxAge !== undefined
  }

  idleOf({ facts }: SessionRecord): number {
    return facts.rememberMs ?? this.#idleMs
  }

  /** When the session ends, however much it is used. */
  limitOf({ created }: SessionRecord): number {
    return created + this.#absoluteMs
  }

  expiryOf(record: SessionRecord): number {
    return Math.min(record.touched + this.idleOf(record), this.limitOf(record))
  }

  /** The record, if a request that found it alive may still write to it. Going idle meanwhile does not stop that. */
  ifWritable(record: SessionRecord | undefined): SessionRecord | undefined {
    return record !== undefined && this.limitOf(record) > Date.now() ? record : undefined
  }

  /** Whether the record is due to be written for no other reason than to put off its idle timeout. */
  needsTouch(record: SessionRecord): boolean {
    return Date.now() - record.touched > Math.min(this.idleOf(record) / 10, 60_000)
  }

  /** Whether the cookie has a lifetime, which then starts again whenever the record's does. */
  renewsCookie({ facts }: SessionRecord): boolean {
    return this.#cookieHasMaxAge || facts.rememberMs !== undefined
  }

  /** The seconds that a remembered session's cookie lasts from now. */
  maxAgeOf(record: SessionRecord): number | undefined {
    const { rememberMs } = record.facts
    return rememberMs && Math.ceil(Math.min(rememberMs, this.limitOf(record) - Date.now()) / 1000)
  }
}
