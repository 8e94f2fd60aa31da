import { LRUCache } from 'lru-cache'
import { NO_FACTS, type Facts, type SessionRecord } from './formats/format.js'
import type { Stamp } from './stores/file-reader.js'

/** What an entry and a string take on V8's heap, apart from their text. */
const ENTRY_BYTES = 428
const STRING_BYTES = 32

/**
 * A decrypted record, with the proof of what the store held: a file's stamp if it has one, and otherwise the bytes. It
 * counts only while the store shows the same, so it can never be stale. Its fields are flat and it holds no Map or
 * Buffer, since either would double its size.
 */
export class Cached {
  readonly name: string
  /** It follows from the id alone, and is kept once a request has asked for it. */
  csrfToken: string | undefined = undefined
  private readonly created: number
  private readonly touched: number
  private readonly facts: Facts
  /** The keys, and then their values. */
  private readonly texts: readonly string[]
  private readonly bytes: string
  private readonly inode: number | undefined
  private readonly changed: number | undefined
  private readonly length: number

  constructor(name: string, record: SessionRecord, bytes: Buffer, stamp: Stamp | undefined) {
    this.name = name
    this.created = record.created
    this.touched = record.touched
    this.facts = record.facts
    this.texts = ([] as string[]).concat([...record.values.keys()], [...record.values.values()])
    this.bytes = stamp === undefined ? bytes.toString('latin1') : ''
    this.inode = stamp?.ino
    this.changed = stamp?.ctimeMs
    this.length = bytes.length
  }

  get record(): SessionRecord {
    const { created, touched, facts, texts } = this
    const values = new Map<string, string>()
    for (let index = 0, count = texts.length / 2; index < count; index++)
      values.set(texts[index]!, texts[count + index]!)
    return { created, touched, values, facts }
  }

  get size(): number {
    const facts = this.facts === NO_FACTS ? 0 : 2 * JSON.stringify(this.facts).length
    const token = this.csrfToken === undefined ? 0 : STRING_BYTES + this.csrfToken.length
    const rest = ENTRY_BYTES + facts + token + this.bytes.length
    return this.texts.reduce((sum, text) => sum + STRING_BYTES + text.length, rest)
  }

  hasStamp({ ino, ctimeMs, size }: Stamp): boolean {
    return this.changed === ctimeMs && this.inode === ino && this.length === size
  }

  hasBytes(bytes: Buffer): boolean {
    return this.inode === undefined && this.length === bytes.length && this.bytes === bytes.toString('latin1')
  }
}

/** The records that were used last, by id. */
export class RecordCache {
  readonly #entries: LRUCache<string, Cached>

  constructor(bytes: number) {
    this.#entries = new LRUCache({ maxSize: Math.max(bytes, 1), sizeCalculation: ({ size }) => size })
  }

  get(id: string): Cached | undefined {
    return this.#entries.get(id)
  }

  set(id: string, entry: Cached): void {
    // The id is a slice of a Cookie header, all of which it would keep alive.
    this.#entries.set(Buffer.from(id).toString(), entry)
  }

  /** Does nothing if the record is not here. */
  keepCsrfToken(id: string, token: string): void {
    const entry = this.get(id)
    if (entry === undefined) return
    // An entry is weighed only when it is added.
    this.delete(id)
    entry.csrfToken = token
    this.set(id, entry)
  }

  delete(id: string): void {
    this.#entries.delete(id)
  }
}
