import { readFileSync, rmSync, statSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'

const ENTRY = /^[\da-f]{64}$/
const DRAFT = /^[\da-f-]{36}\.draft$/
const STRAY_MS = 60_000
/** A folder with twenty times this many entries is listed at every twentieth sweep. */
const NAMES_PER_SWEEP = 5000
/** Synchronous calls cost a tenth of the others. This many of them keep the event loop for a millisecond or two. */
const FILES_PER_TURN = 64

/**
 * Removes a file store's expired entries. It remembers when each expires, so that it opens only the files that are due,
 * and those that another process has added since the folder was last listed.
 */
export class Sweeper {
  readonly #folder: string
  readonly #expiries = new Map<string, number>()
  /** The same names, by the hour in which they expire. */
  readonly #byHour = new Map<number, Set<string>>()
  #sweepsUntilListing = 0
  #stops = 0

  constructor(folder: string) {
    this.#folder = folder
  }

  remember(name: string, expires: number): void {
    this.forget(name)
    this.#expiries.set(name, expires)
    const hour = hourOf(expires)
    this.#byHour.set(hour, (this.#byHour.get(hour) ?? new Set<string>()).add(name))
  }

  forget(name: string): void {
    const expires = this.#expiries.get(name)
    if (expires === undefined) return
    this.#expiries.delete(name)
    const names = this.#byHour.get(hourOf(expires))!
    names.delete(name)
    if (names.size === 0) this.#byHour.delete(hourOf(expires))
  }

  async sweep(): Promise<void> {
    const stops = this.#stops
    const listing = --this.#sweepsUntilListing <= 0
    const names = [...this.#due(), ...(listing ? await this.#unknown() : [])]
    for (const [index, name] of names.entries()) {
      if (index % FILES_PER_TURN === 0) await nextTurn()
      if (this.#stops !== stops) return
      this.#visit(name)
    }
    if (listing) this.#sweepsUntilListing = this.#expiries.size / NAMES_PER_SWEEP
  }

  /** Ends the sweeps that are running. They touch no file after this. */
  stop(): void {
    this.#stops++
  }

  *#due(): Iterable<string> {
    const now = Date.now() / 1000
    for (const [hour, names] of this.#byHour) {
      if (hour > hourOf(now)) continue
      for (const name of names) if (this.#expiries.get(name)! <= now) yield name
    }
  }

  /** Lists the folder, forgets what other processes have removed, and gives the names that are new. */
  async #unknown(): Promise<string[]> {
    const present = new Set(await readdir(this.#folder))
    for (const name of this.#expiries.keys()) if (!present.delete(name)) this.forget(name)
    return [...present]
  }

  /** The file is read even if it is known to be due, since another process may have given it a later expiry. */
  #visit(name: string): void {
    const file = join(this.#folder, name)
    const expires = expiryOf(file, name)
    this.forget(name)
    if (expires * 1000 <= Date.now()) rmSync(file, { force: true })
    else if (!Number.isNaN(expires)) this.remember(name, expires)
  }
}

function hourOf(time: number): number {
  return Math.floor(time / 3600)
}

/** `NaN` for a file that has gone, is not ours, or cannot be read. That one stays, since it may be a revocation. */
function expiryOf(file: string, name: string): number {
  try {
    if (DRAFT.test(name)) return (statSync(file).mtimeMs + STRAY_MS) / 1000
    return ENTRY.test(name) ? Number.parseInt(readFileSync(file, 'utf8'), 10) : Number.NaN
  } catch {
    return Number.NaN
  }
}
