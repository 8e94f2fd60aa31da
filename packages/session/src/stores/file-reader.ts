import { readFileSync, statSync, type Stats } from 'node:fs'
import { LRUCache } from 'lru-cache'

interface Seen {
  readonly bytes: Buffer
  readonly inode: number
  readonly changed: number
}

/**
 * How old a change must be for its time to identify it. File systems round times, to two seconds at worst, and reuse
 * inodes, so a younger file could be replaced by one that `stat` cannot tell from it.
 */
const SETTLED_MS = 2500

/**
 * Reads small files, with one `stat` for a file that has not changed. The calls are synchronous: on a local disk they
 * take less time than handing them to the thread pool would, and so a session can load when it is first used.
 */
export class FileReader {
  readonly #seen = new LRUCache<string, Seen>({
    maxSize: 8 * 1024 * 1024,
    sizeCalculation: ({ bytes }) => bytes.length + 400,
  })

  read(path: string): Buffer | undefined {
    const seen = this.#seen.get(path)
    // Taken before the stat, so that any write which the stat misses is later than this.
    const now = Date.now()
    const stats = statSync(path, { throwIfNoEntry: false })
    if (seen !== undefined && stats !== undefined && isSame(seen, stats)) return seen.bytes

    const bytes = stats?.isFile() ? readIfThere(path) : undefined
    if (bytes === undefined || now - stats!.ctimeMs < SETTLED_MS) this.#seen.delete(path)
    else this.#seen.set(path, { bytes: unpooled(bytes), inode: stats!.ino, changed: stats!.ctimeMs })
    return bytes
  }
}

function isSame(seen: Seen, stats: Stats): boolean {
  return seen.changed === stats.ctimeMs && seen.inode === stats.ino && seen.bytes.length === stats.size
}

export function readIfThere(path: string): Buffer | undefined {
  try {
    return readFileSync(path)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined
    throw error
  }
}

/** A small buffer is a slice of a shared one, all of which a cache would keep alive. */
export function unpooled(bytes: Buffer): Buffer {
  if (bytes.length === bytes.buffer.byteLength) return bytes
  const copy = Buffer.allocUnsafeSlow(bytes.length)
  bytes.copy(copy)
  return copy
}
