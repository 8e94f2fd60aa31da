// These calls are synchronous: on a local disk they take less time than handing them to the thread pool would, and so
// a session can load when it is first used.
import { readFileSync, statSync, type Stats } from 'node:fs'

/** What tells one state of a file from another, once it has settled. */
export type Stamp = Pick<Stats, 'ino' | 'ctimeMs' | 'size'>

/**
 * How old a change must be for its time to identify it. File systems round times, to two seconds at worst, and reuse
 * inodes, so a younger file could be replaced by one that `stat` cannot tell from it.
 */
const SETTLED_MS = 2500
/** Waiting for another program's write holds up the whole process, so it has a limit. */
const MAX_WAIT_MS = 250

/** `undefined` unless an ordinary file is there. */
export function stampOf(path: string): Stamp | undefined {
  const stats = statSync(path, { throwIfNoEntry: false })
  return stats?.isFile() ? stats : undefined
}

/** @param before A time from before the stamp was taken, so that any write which it missed is later. */
export function hasSettled(stamp: Stamp, before: number): boolean {
  return before - stamp.ctimeMs >= SETTLED_MS
}

const NEVER_SIGNALLED = new Int32Array(new SharedArrayBuffer(4))

/**
 * Reads a file that another program may be rewriting in place.
 *
 * @param patienceFor For how many milliseconds after the file's last change these bytes could be an unfinished write.
 */
export function readWhenWhole(path: string, patienceFor: (bytes: Buffer) => number): Buffer | undefined {
  const began = performance.now()
  for (;;) {
    const bytes = readIfThere(path)
    const patience = bytes === undefined ? 0 : patienceFor(bytes)
    if (patience === 0) return bytes
    const stamp = stampOf(path)
    if (stamp === undefined) return undefined
    const waited = performance.now() - began
    const atRest = stamp.size === bytes!.length && Math.max(Date.now() - stamp.ctimeMs, waited) > patience
    if (atRest || waited > MAX_WAIT_MS) return bytes
    Atomics.wait(NEVER_SIGNALLED, 0, 0, 0.25)
  }
}

export function readIfThere(path: string): Buffer | undefined {
  try {
    return readFileSync(path)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
    throw error
  }
}
