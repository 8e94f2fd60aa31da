import { NO_FACTS, type Format, type SessionRecord } from './formats/format.js'
import { Records } from './records.js'
import type { SessionStore } from './stores/store.js'

export interface Entry<Value> {
  readonly value: Value
  /** When the store may drop it. */
  readonly expires: number
}

/**
 * The plugin's own bookkeeping: JSON by key, kept as encrypted records like a session's. Every key contains a colon,
 * which no session id does, so a cookie cannot name one of them.
 */
export class Ledger<Value> {
  readonly #records: Records

  constructor(store: SessionStore, format: Format, prefix: string) {
    const expiryOf = ({ touched }: SessionRecord): number => touched
    this.#records = new Records(store, format, { prefix, maxSize: Infinity, cacheBytes: 0, expiryOf })
  }

  async read(key: `${string}:${string}`): Promise<Value | undefined> {
    return this.#valueOf(await this.#records.read(key))
  }

  /** The change gives `undefined` to delete the entry. It may be called again after a conflict. */
  async update(
    key: `${string}:${string}`,
    change: (current: Value | undefined) => Entry<Value> | undefined,
  ): Promise<void> {
    await this.#records.update(key, (record) => {
      const next = change(record && record.touched > Date.now() ? this.#valueOf(record) : undefined)
      if (next === undefined) return undefined
      return { created: 0, touched: next.expires, values: new Map([['', JSON.stringify(next.value)]]), facts: NO_FACTS }
    })
  }

  #valueOf(record: SessionRecord | undefined): Value | undefined {
    return record && (JSON.parse(record.values.get('')!) as Value)
  }
}
