import type { Algorithm } from './algorithms.js'
import type { KeySource } from './discovery.js'
import { fetchJson, unusable } from './fetch.js'
import { candidates, type KeyHint, type KeyRing, type VerifyingKeys } from './ring.js'
import { isPublishedKeys, keysOfSet } from './set.js'

/** Times are seconds. */
export interface RemoteOptions {
  readonly algorithms: readonly Algorithm[]
  readonly locate: () => KeySource | Promise<KeySource>
  readonly maxAge: number
  readonly stale: number
  readonly cooldown: number
  readonly timeout: number
  readonly warn: (message: string) => void
}

/** After a failure, requests are refused for this long rather than each trying again. */
const RETRY_MS = 1000
const DOCUMENT = 'the key set'

/** Keys from a URL. jose's own client for one would ask a server that is down once for every token. */
export class RemoteRing implements KeyRing {
  readonly algorithms: readonly Algorithm[]
  readonly signing = undefined
  readonly published = []
  readonly #options: RemoteOptions
  #source: { readonly found: KeySource; readonly until: number } | undefined
  #keys: VerifyingKeys | undefined
  /** What the keys were made from. While it stays the same so do they, and remembered tokens stay remembered. */
  #origin: string | undefined
  #freshUntil = 0
  #quietUntil = 0
  #failure: { readonly error: Error; readonly time: number } | undefined
  #fetching: Promise<VerifyingKeys> | undefined

  constructor(options: RemoteOptions) {
    this.algorithms = options.algorithms
    this.#options = options
  }

  current(): VerifyingKeys | undefined {
    const now = Date.now()
    if (now < this.#freshUntil) return this.#keys
    // Old keys serve only once the issuer has failed to give new ones.
    const failure = this.#failure
    if (failure === undefined || failure.time < this.#freshUntil || !this.#mayServeStale()) return undefined
    // No request waits for the further tries, each of which may take the whole timeout.
    if (this.#fetching === undefined && now >= failure.time + RETRY_MS) this.#startFetch().catch(() => {})
    return this.#keys
  }

  forToken(hint: KeyHint): VerifyingKeys | Promise<VerifyingKeys> {
    const keys = this.current()
    if (keys !== undefined && candidates(keys, hint).length > 0) return keys
    return (this.#fetching ?? this.#fetchUnlessTooSoon(keys)).catch((error: unknown) => {
      const stale = this.current()
      if (stale !== undefined && candidates(stale, hint).length > 0) return stale
      throw error
    })
  }

  async #fetchUnlessTooSoon(keys: VerifyingKeys | undefined): Promise<VerifyingKeys> {
    const now = Date.now()
    const quiet = keys !== undefined && now < this.#quietUntil
    if (this.#failure !== undefined && (quiet || now < this.#failure.time + RETRY_MS)) throw this.#failure.error
    if (quiet) return keys
    // Anyone can make up a kid, so those cause only one fetch in each cooldown.
    if (keys !== undefined) this.#quietUntil = now + this.#options.cooldown * 1000
    return this.#startFetch()
  }

  #startFetch(): Promise<VerifyingKeys> {
    return (this.#fetching = this.#fetch().finally(() => (this.#fetching = undefined)))
  }

  async #fetch(): Promise<VerifyingKeys> {
    const { locate, maxAge, timeout, warn } = this.#options
    try {
      if (this.#source === undefined || this.#source.until <= Date.now())
        this.#source = { found: await locate(), until: Date.now() + maxAge * 1000 }
      const { url, algorithms, issuers } = this.#source.found
      const set = await fetchJson(url, DOCUMENT, timeout)
      if (!isPublishedKeys(set)) throw unusable(DOCUMENT, 'the answer has neither "keys" nor certificates')

      const origin = JSON.stringify([set, algorithms, issuers])
      if (origin !== this.#origin) {
        this.#keys = { all: await keysOfSet(set, algorithms), algorithms, issuers }
        this.#origin = origin
        if (this.#keys.all.length === 0) warn(`The key set has no key that verifies ${algorithms.join(' or ')}`)
      }
      this.#freshUntil = Date.now() + maxAge * 1000
      this.#failure = undefined
      return this.#keys!
    } catch (error) {
      this.#failure = { error: error as Error, time: Date.now() }
      // No request is refused for it, so nothing else would log it.
      if (Date.now() >= this.#freshUntil && this.#mayServeStale())
        warn(`Old keys are in use (jwksStale). ${(error as Error).message}`)
      throw error
    }
  }

  #mayServeStale(): boolean {
    return this.#keys !== undefined && Date.now() < this.#freshUntil + this.#options.stale * 1000
  }
}
