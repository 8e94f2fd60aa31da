import { setTimeout as sleep } from 'node:timers/promises'
import { Cached, RecordCache } from './cache.js'
import { reasonOf, StoreFailed, StoreUnavailable, TooLarge } from './errors.js'
import type { Format, SessionRecord } from './formats/format.js'
import type { Settings } from './settings.js'
import { hasSettled, readIfThere, stampOf, type Stamp } from './stores/file-reader.js'
import { FileStore } from './stores/files.js'
import type { SessionStore } from './stores/store.js'

/** Makes the next record from the current one. `undefined` is no record. It may be called again after a conflict. */
export type Change = (current: SessionRecord | undefined) => SessionRecord | undefined

interface Waiting {
  readonly change: Change
  readonly resolve: (record: SessionRecord | undefined) => void
  readonly reject: (error: unknown) => void
}

const CONFLICT_PATIENCE_MS = 15_000

/** Sessions' records by id, on any store: decrypted once, expired on time, and changed without losing an update. */
export class Records {
  readonly format: Format
  /** The store, if it can be read without waiting. */
  readonly #files: FileStore | undefined
  readonly #store: SessionStore
  readonly #settings: Settings
  readonly #queues = new Map<string, Waiting[]>()
  readonly #cache: RecordCache

  constructor(store: SessionStore, format: Format, settings: Settings) {
    this.format = format
    this.#files = store instanceof FileStore ? store : undefined
    this.#store = store
    this.#settings = settings
    this.#cache = new RecordCache(settings.cacheBytes)
  }

  get readsAtOnce(): boolean {
    return this.#files !== undefined
  }

  /** Only if `readsAtOnce`. A file that has not changed costs one `stat`. */
  readNow(id: string): SessionRecord | undefined {
    try {
      const cached = this.#cache.get(id)
      const name = cached?.name ?? this.#nameOf(id)
      const path = this.#files!.pathOf(name)
      const now = Date.now()
      const stamp = stampOf(path)
      if (stamp === undefined) return undefined
      if (cached?.hasStamp(stamp)) return this.#unlessExpired(id, cached.record)
      return this.#open(id, name, readIfThere(path), hasSettled(stamp, now) ? stamp : undefined)
    } catch (error) {
      throw failure('read', error)
    }
  }

  async read(id: string): Promise<SessionRecord | undefined> {
    if (this.readsAtOnce) return this.readNow(id)
    try {
      const name = this.#cache.get(id)?.name ?? this.#nameOf(id)
      return this.#open(id, name, await this.#store.get(name))
    } catch (error) {
      throw failure('read', error)
    }
  }

  /** Applies the change to what the store holds at that moment. Changes that wait for one id go in one write. */
  update(id: string, change: Change): Promise<SessionRecord | undefined> {
    return new Promise((resolve, reject) => {
      const queue = this.#queues.get(id)
      if (queue !== undefined) queue.push({ change, resolve, reject })
      else void this.#drain(id, [{ change, resolve, reject }])
    })
  }

  async remove(id: string): Promise<void> {
    await this.update(id, () => undefined)
  }

  /** Whether the record is due to be written for no other reason than to put off its idle timeout. */
  needsTouch(record: SessionRecord): boolean {
    return Date.now() - record.touched > Math.min(this.#settings.idleMs / 10, 60_000)
  }

  async #drain(id: string, queue: Waiting[]): Promise<void> {
    this.#queues.set(id, queue)
    while (queue.length > 0) {
      const batch = queue.splice(0)
      try {
        await this.#write(id, batch)
      } catch (error) {
        for (const { reject } of batch) reject(failure('saved', error))
      }
    }
    this.#queues.delete(id)
  }

  async #write(id: string, batch: readonly Waiting[]): Promise<void> {
    const name = this.#nameOf(id)
    const deadline = performance.now() + CONFLICT_PATIENCE_MS
    for (let attempt = 1; performance.now() < deadline; attempt++) {
      const bytes = await this.#store.get(name)
      const current = this.#open(id, name, bytes)
      let record = current
      const outcomes = batch.map(({ change, resolve, reject }): (() => void) => {
        try {
          const next = change(record)
          if (next !== undefined && next.values !== record?.values) this.#checkSize(next)
          record = next
          return () => resolve(next)
        } catch (error) {
          return () => reject(error)
        }
      })

      // With no record before or after there is still a swap, since a store that has vanished must not pass for empty.
      if ((record !== undefined && record === current) || (await this.#swap(id, name, bytes, current, record))) {
        for (const settle of outcomes) settle()
        return
      }
      await sleep(Math.random() * Math.min(2 * attempt, 25))
    }
    throw new StoreFailed('saved', 'other writers kept it busy')
  }

  async #swap(
    id: string,
    name: string,
    bytes: Buffer | undefined,
    current: SessionRecord | undefined,
    record: SessionRecord | undefined,
  ): Promise<boolean> {
    if (record === undefined) {
      this.#cache.delete(id)
      // PHP writes in place, so what cannot be read may be a file that it is halfway through.
      const keep = current === undefined && this.format.sharedWithPhp
      return this.#store.swap(name, bytes, keep ? bytes : undefined, 0)
    }
    const expires = this.#expiry(record)
    const next = this.format.encode(id, record, expires)
    const swapped = await this.#store.swap(name, bytes, next, Math.max(Math.ceil((expires - Date.now()) / 1000), 1))
    if (swapped) this.#cache.set(id, new Cached(name, record, next, undefined))
    return swapped
  }

  #open(id: string, name: string, bytes: Buffer | undefined, stamp?: Stamp): SessionRecord | undefined {
    if (bytes === undefined) return undefined
    const cached = this.#cache.get(id)
    const known = cached?.hasBytes(bytes) === true
    const record = known ? cached.record : this.format.decode(id, bytes)
    if (record === undefined) return undefined
    if (!known || stamp !== undefined) this.#cache.set(id, new Cached(name, record, bytes, stamp))
    return this.#unlessExpired(id, record)
  }

  #unlessExpired(id: string, stored: SessionRecord): SessionRecord | undefined {
    const record = this.format.touchedAt === undefined ? stored : { ...stored, touched: this.format.touchedAt(id) }
    return this.#expiry(record) > Date.now() ? record : undefined
  }

  #expiry({ created, touched }: SessionRecord): number {
    return Math.min(touched + this.#settings.idleMs, created + this.#settings.absoluteMs)
  }

  #checkSize({ values }: SessionRecord): void {
    let size = 0
    for (const [key, text] of values) size += Buffer.byteLength(key) + Buffer.byteLength(text)
    if (size > this.#settings.maxSize) throw new TooLarge(this.#settings.maxSize)
  }

  #nameOf(id: string): string {
    return this.#settings.prefix + this.format.nameOf(id)
  }
}

function failure(action: string, error: unknown): Error {
  if (error instanceof StoreFailed || error instanceof StoreUnavailable) return error
  const unavailable = (error as { statusCode?: unknown } | undefined)?.statusCode === 503
  return unavailable ? new StoreUnavailable(reasonOf(error)) : new StoreFailed(action, reasonOf(error))
}
