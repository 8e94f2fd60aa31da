import { opendir, readFile, stat } from 'node:fs/promises'
import { sep } from 'node:path'
import type { Format } from '../formats/format.js'
import { breakIfStale, replaceIf, WORK_SUFFIX } from './file-lock.js'
import { readIfThere, stampOf } from './file-reader.js'
import { prepareFolder } from './folder.js'
import { sameBytes, type SessionStore } from './store.js'

/** No write takes this long, so a draft of this age has no owner. */
const STRAY_MS = 30_000

/** A file for each record, which any number of processes on one machine can share. */
export class FileStore implements SessionStore {
  readonly #folder: string
  readonly #prefix: string
  readonly #format: Format
  #mode = 0o600

  constructor(folder: string, prefix: string, format: Format) {
    this.#folder = folder
    this.#prefix = prefix
    this.#format = format
  }

  async open(): Promise<void> {
    this.#mode = await prepareFolder(this.#folder, this.#format.sharedWithPhp)
  }

  pathOf(name: string): string {
    return this.#folder + sep + name
  }

  async get(name: string): Promise<Buffer | undefined> {
    const path = this.pathOf(name)
    return stampOf(path) && readIfThere(path)
  }

  swap(name: string, expected: Buffer | undefined, next: Buffer | undefined): Promise<boolean> {
    const path = this.pathOf(name)
    return replaceIf(path, next, this.#mode, () => sameBytes(readIfThere(path), expected))
  }

  /** One file at a time, so that requests keep the rest of the thread pool. */
  async gc(signal?: AbortSignal): Promise<number> {
    // A cleaner of the temporary folder may have removed ours.
    await this.open()
    let removed = 0
    for await (const entry of await opendir(this.#folder)) {
      if (signal?.aborted) break
      const record = entry.name.replace(WORK_SUFFIX, '')
      if (!record.startsWith(this.#prefix) || !this.#format.isName(record.slice(this.#prefix.length))) continue
      if (record === entry.name) {
        if (entry.isFile() && (await this.#removeIfExpired(record))) removed++
      } else if (entry.isDirectory()) await breakIfStale(this.pathOf(entry.name), STRAY_MS)
    }
    return removed
  }

  async #removeIfExpired(name: string): Promise<boolean> {
    const path = this.pathOf(name)
    // The bytes come first, so that a write in between makes the file look newer, never older.
    const found = await readFile(path)
      .then(async (bytes) => ({ bytes, stats: await stat(path) }))
      .catch(() => undefined)
    if (found === undefined || !this.#format.isGarbage(found.bytes, found.stats.mtimeMs)) return false
    return this.swap(name, found.bytes, undefined)
  }
}
