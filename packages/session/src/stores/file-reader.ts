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

/** `undefined` unless an ordinary file is there. */
export function stampOf(path: string): Stamp | undefined {
  const stats = statSync(path, { throwIfNoEntry: false })
  return stats?.isFile() ? stats : undefined
}

/** @param before A time from before the stamp was taken, so that any write which it missed is later. */
export function hasSettled(stamp: Stamp, before: number): boolean {
  return before - stamp.ctimeMs >= SETTLED_MS
}

export function readIfThere(path: string): Buffer | undefined {
  try {
    return readFileSync(path)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
    throw error
  }
}
