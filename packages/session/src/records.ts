import { createHmac } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Cached, RecordCache } from './cache.js'
import { reasonOf, StoreFailed, StoreUnavailable, TooLarge } from './errors.js'
import type { Format, SessionRecord } from './formats/format.js'
import { hasSettled, stampOf, type Stamp } from './stores/file-reader.js'
import { FileStore } from './stores/files.js'
import type { SessionStore } from './stores/store.js'

/**
 * Makes the next record from the current one, which may be past its expiry. `undefined` is no record. It may be called
 * again after a conflict.
 */
export type Change = (current: SessionRecord | undefined) => SessionRecord | undefined

/** How one kind of record is named, bounded and expired. */
export interface Policy {
  readonly prefix: string
  readonly maxSize: number
  readonly cacheBytes: number
  expiryOf(record: SessionRecord): number
}

interface Waiting {
  readonly change: Change
  readonly resolve: (record: SessionRecord | undefined) => void
  readonly reject: (error: unknown) => void
}

const CONFLICT_PATIENCE_MS = 15_000

/** Records by id, on any store: decrypted once, expired on time, and changed without losing an update. */
export class Records {
  readonly format: Format
  /** The store, if it can be read without waiting. */
  readonly #files: FileStore | undefined
  readonly #store: SessionStore
  readonly #policy: Policy
  readonly #queues = new Map<string, Waiting[]>()
  readonly #cache: RecordCache

  constructor(store: SessionStore, format: Format, policy: Policy) {
    this.format = format
    this.#files = store instanceof FileStore ? store : undefined
    this.#store = store
    this.#policy = policy
    this.#cache = new RecordCache(policy.cacheBytes)
  }

  get readsAtOnce(): boolean {
    return this.#files !== undefined
  }

  /** Only if `readsAtOnce`. A file that has not changed costs one `stat`. */
  readNow(id: string): SessionRecord | undefined {
    return this.#unlessExpired(this.#readFile(id))
  }

  async read(id: string): Promise<SessionRecord | undefined> {
    return this.#unlessExpired(await this.readEvenIfExpired(id))
  }

  async readEvenIfExpired(id: string): Promise<SessionRecord | undefined> {
    if (this.readsAtOnce) return this.#readFile(id)
    try {
      const name = this.#cache.get(id)?.name ?? this.#nameOf(id)
      return this.#open(id, name, await this.#store.get(name))
    } catch (error) {
      throw failure('read', error)
    }
  }

  /** It is derived from the id, so parallel requests agree on it. */
  csrfTokenOf(id: string): string {
    const kept = this.#cache.get(id)?.csrfToken
    if (kept !== undefined) return kept
    const token = createHmac('sha256', id).update('fastify-flight csrf').digest('base64url')
    this.#cache.keepCsrfToken(id, token)
    return token
  }

  /** Applies the change to what the store holds at that moment. Changes that wait for one id go in one write. */
  update(id: string, change: Change): Promise<SessionRecord | undefined> {
    return new Promise((resolve, reject) => {
      const queue = this.#queues.get(id)
      if (queue !== undefined) queue.push({ change, resolve, reject })
      else void this.#drain(id, [{ change, resolve, reject }])
    })
  }

  #readFile(id: string): SessionRecord | undefined {
    try {
      const cached = this.#cache.get(id)
      const name = cached?.name ?? this.#nameOf(id)
      const path = this.#files!.pathOf(name)
      const now = Date.now()
      const stamp = stampOf(path)
      if (stamp === undefined) return undefined
      if (cached?.hasStamp(stamp)) return this.#dated(id, cached.record)
      return this.#open(id, name, this.#files!.readNow(path), hasSettled(stamp, now) ? stamp : undefined)
    } catch (error) {
      throw failure('read', error)
    }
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
    const expires = this.#policy.expiryOf(record)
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
    return this.#dated(id, record)
  }

  #dated(id: string, record: SessionRecord): SessionRecord {
    return this.format.touchedAt === undefined ? record : { ...record, touched: this.format.touchedAt(id) }
  }

  #unlessExpired(record: SessionRecord | undefined): SessionRecord | undefined {
    return record !== undefined && this.#policy.expiryOf(record) > Date.now() ? record : undefined
  }

  #checkSize({ values }: SessionRecord): void {
    let size = 0
    for (const [key, text] of values) size += Buffer.byteLength(key) + Buffer.byteLength(text)
    if (size > this.#policy.maxSize) throw new TooLarge(this.#policy.maxSize)
  }

  #nameOf(id: string): string {
    return this.#policy.prefix + this.format.nameOf(id)
  }
}

function failure(action: string, error: unknown): Error {
  if (error instanceof StoreFailed || error instanceof StoreUnavailable) return error
  const unavailable = (error as { statusCode?: unknown } | undefined)?.statusCode === 503
  return unavailable ? new StoreUnavailable(reasonOf(error)) : new StoreFailed(action, reasonOf(error))
}
