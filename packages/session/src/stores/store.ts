/**
 * Where records are kept. They arrive encrypted, under names that do not give the ids away. Merging, expiry checks and
 * retries are the plugin's job, so a store needs only an atomic compare-and-swap.
 *
 * @example
 * const records = new Map<string, Buffer>()
 * const store: SessionStore = {
 *   get: async (name) => records.get(name),
 *   async swap(name, expected, next) {
 *     if (String(records.get(name)?.toString('hex')) !== String(expected?.toString('hex'))) return false
 *     if (next) records.set(name, next)
 *     else records.delete(name)
 *     return true
 *   },
 * }
 */
export interface SessionStore {
  /** The record, or `undefined` if there is none. It must reject if the store cannot tell. */
  get(name: string): Promise<Buffer | undefined>
  /**
   * Replaces the record with `next` if it is `expected` now, in one step, and says whether it did. `undefined` stands
   * for no record on either side.
   *
   * @param ttl The seconds after which the store may drop `next`.
   */
  swap(name: string, expected: Buffer | undefined, next: Buffer | undefined, ttl: number): Promise<boolean>
  /** Removes expired records and counts them, for a store that does not by itself. */
  gc?(): Promise<number>
}

export function sameBytes(first: Buffer | undefined, second: Buffer | undefined): boolean {
  return first === second || (first !== undefined && second !== undefined && first.equals(second))
}
