/**
 * A set of keys that expire, such as those of revoked tokens and of refresh tokens that are still unused. A key is made
 * of letters, digits, `-` and `_`, and is never a token. A method that cannot do its job must throw or reject.
 *
 * @example
 * const keys = new Set<string>()
 * const store: TokenStore = { has: (key) => keys.has(key), add: (key) => void keys.add(key), take: (key) => keys.delete(key) }
 */
export interface TokenStore {
  has(key: string): boolean | Promise<boolean>
  /** @param expires The Unix time in seconds from which the key may be dropped. */
  add(key: string, expires: number): void | Promise<void>
  /** Removes the key, and says whether it was there. Of several parallel calls, only one may get `true`. */
  take(key: string): boolean | Promise<boolean>
  /** Like `add`, and keeps a whole number with the key, in place of any before. For `revokeSubject` and `refreshGrace`. */
  setNumber?(key: string, value: number, expires: number): void | Promise<void>
  /** The number that was set, or `undefined` if the key is not there. */
  getNumber?(key: string): number | undefined | Promise<number | undefined>
  /** Called at start-up. */
  open?(): Promise<void>
  /** Called every minute, to drop expired keys. */
  sweep?(): void | Promise<void>
  /** Called when the server closes, to end a sweep that is still running. */
  stopSweep?(): void
}
