import { readdirSync } from 'node:fs'

/** What a process holds. */
export interface Usage {
  heapMiB: number
  /** Buffers and other memory that objects hold outside the heap. */
  externalMiB: number
  rssMiB: number
  descriptors: number
}

const MIB = 2 ** 20

/** Needs `--expose-gc`. */
export async function measureUsage(): Promise<Usage> {
  // Before collecting, which would close a forgotten FileHandle and hide it.
  const descriptors = readdirSync('/dev/fd').length
  // Native objects are released a turn after the collection that finds them.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc!()
    await new Promise((resolve) => setImmediate(resolve))
  }
  const { heapUsed, external, rss } = process.memoryUsage()
  return { heapMiB: heapUsed / MIB, externalMiB: external / MIB, rssMiB: rss / MIB, descriptors }
}
