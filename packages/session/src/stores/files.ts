import { existsSync, statSync } from 'node:fs'
import { opendir } from 'node:fs/promises'
import { sep } from 'node:path'
import type { Format } from '../formats/format.js'
import { breakIfStale, codeOf, replaceIf, WORK_SUFFIX } from './file-lock.js'
import { readIfThere, readWhenWhole, stampOf } from './file-reader.js'
import { prepareFolder } from './folder.js'
import { sameBytes, type SessionStore } from './store.js'

/** No write takes this long, so a draft of this age has no owner. */
const STRAY_MS = 30_000
/** How many files the sweep looks at before it lets requests run. */
const SWEEP_BATCH = 256

export interface FileStoreOptions {
  readonly folder: string
  readonly prefix: string
  readonly format: Format
  /** How long most records last after a write. The sweep does not open a file that is younger than this. */
  readonly lifetimeMs: number
  /** Whether PHP uses the folder too. */
  readonly shared: boolean
}

/** A file for each record, which any number of processes on one machine can share. */
export class FileStore implements SessionStore {
  readonly #options: FileStoreOptions
  #mode = 0o600

  constructor(options: FileStoreOptions) {
    this.#options = options
  }

  async open(): Promise<this> {
    this.#mode = await prepareFolder(this.#options.folder, this.#options.shared)
    return this
  }

  /** A cleaner of the temporary folder may have removed ours. */
  async reopenIfGone(): Promise<void> {
    if (!existsSync(this.#options.folder)) await this.open()
  }

  pathOf(name: string): string {
    return this.#options.folder + sep + name
  }

  readNow(path: string): Buffer | undefined {
    const { format } = this.#options
    if (format.patienceFor === undefined) return readIfThere(path)
    return readWhenWhole(path, (bytes) => (format.decode('', bytes) ? 0 : format.patienceFor!(bytes)))
  }

  async get(name: string): Promise<Buffer | undefined> {
    const path = this.pathOf(name)
    return stampOf(path) && this.readNow(path)
  }

  async swap(name: string, expected: Buffer | undefined, next: Buffer | undefined, ttl: number): Promise<boolean> {
    const path = this.pathOf(name)
    const replace = (): Promise<boolean> =>
      replaceIf(path, next, { mode: this.#mode, modified: next && this.#dateFor(ttl) }, () =>
        sameBytes(readIfThere(path), expected),
      )
    try {
      return await replace()
    } catch (error) {
      // A change to a record that vanished with its folder is lost, and must not pass for saved.
      if (codeOf(error) !== 'ENOENT' || next === undefined) throw error
      await this.open()
      return replace()
    }
  }

  /** A live file costs one `stat`. Files are removed one at a time, so that requests keep the rest of the thread pool. */
  async gc(signal?: AbortSignal): Promise<number> {
    const { folder, prefix, format, lifetimeMs } = this.#options
    await this.open()
    let removed = 0
    for await (const entry of await opendir(folder, { bufferSize: SWEEP_BATCH })) {
      if (signal?.aborted) break
      const record = entry.isFile() ? entry.name : entry.name.replace(WORK_SUFFIX, '')
      if (!record.startsWith(prefix) || !format.isName(record.slice(prefix.length))) continue
      if (entry.isFile()) {
        if (modifiedAt(this.pathOf(record)) + lifetimeMs <= Date.now() && (await this.#removeIfExpired(record)))
          removed++
      } else if (entry.isDirectory() && record !== entry.name) await breakIfStale(this.pathOf(entry.name), STRAY_MS)
    }
    return removed
  }

  /** A record with an unusual lifetime is dated earlier or later, so that the sweep opens it when it expires. */
  #dateFor(ttl: number): Date | undefined {
    const { format, lifetimeMs } = this.#options
    const shift = ttl * 1000 - lifetimeMs
    // A ttl is rounded up to a second. And where the file's time is the time of last use, it must stay true.
    if ((shift >= 0 && shift < 1000) || format.touchedAt !== undefined) return undefined
    return new Date(Date.now() + shift - 1000)
  }

  async #removeIfExpired(name: string): Promise<boolean> {
    const path = this.pathOf(name)
    let bytes: Buffer | undefined
    try {
      bytes = readIfThere(path)
    } catch {
      // A file that we may not read is not ours to remove.
    }
    // The bytes come first, so that a write in between makes the file look newer, never older.
    if (bytes === undefined || !this.#options.format.isGarbage(bytes, modifiedAt(path))) return false
    return this.swap(name, bytes, undefined, 0)
  }
}

function modifiedAt(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity
}
