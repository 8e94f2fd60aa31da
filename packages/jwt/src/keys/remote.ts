import { reasonOf, Unavailable } from '../errors.js'
import type { Algorithm } from './algorithms.js'
import { candidates, keysOfSet, type Key, type KeyRing, type KeySet } from './ring.js'

/** In seconds. */
export interface RemoteTimes {
  readonly maxAge: number
  readonly cooldown: number
  readonly timeout: number
}

/** After a failure, requests are refused for this long rather than each trying again. */
const RETRY_MS = 1000

/** Keys from a JWKS URL. jose's own client for one would ask a server that is down once for every token. */
export class RemoteRing implements KeyRing {
  readonly algorithm: Algorithm
  readonly signing = undefined
  readonly #url: URL
  readonly #times: RemoteTimes
  #keys: readonly Key[] = []
  #text: string | undefined
  #freshUntil = 0
  #quietUntil = 0
  #failure: { readonly error: Error; readonly until: number } | undefined
  #fetching: Promise<readonly Key[]> | undefined

  constructor(url: URL, algorithm: Algorithm, times: RemoteTimes) {
    this.algorithm = algorithm
    this.#url = url
    this.#times = times
  }

  current(): readonly Key[] | undefined {
    return Date.now() < this.#freshUntil ? this.#keys : undefined
  }

  forToken(kid: unknown): readonly Key[] | Promise<readonly Key[]> {
    const keys = this.current()
    if (keys !== undefined && candidates(keys, kid).length > 0) return keys
    if (this.#fetching !== undefined) return this.#fetching

    const now = Date.now()
    const quiet = keys !== undefined && now < this.#quietUntil
    if (this.#failure !== undefined && (quiet || now < this.#failure.until)) throw this.#failure.error
    if (quiet) return keys
    // Anyone can make up a kid, so those cause only one fetch in each cooldown.
    if (keys !== undefined) this.#quietUntil = now + this.#times.cooldown * 1000
    return (this.#fetching = this.#fetch().finally(() => (this.#fetching = undefined)))
  }

  async #fetch(): Promise<readonly Key[]> {
    try {
      const signal = AbortSignal.timeout(Math.ceil(this.#times.timeout * 1000))
      const response = await fetch(this.#url, {
        signal,
        redirect: 'manual',
        headers: { accept: 'application/jwk-set+json, application/json' },
      })
      const text = await response.text()
      if (response.status !== 200) throw Object.assign(new Error('Not a key set'), { code: `HTTP ${response.status}` })
      if (text !== this.#text) this.#keys = await keysOfSet(JSON.parse(text) as KeySet, this.algorithm)
      this.#text = text
      this.#freshUntil = Date.now() + this.#times.maxAge * 1000
      this.#failure = undefined
      return this.#keys
    } catch (cause) {
      this.#failure = {
        error: new Unavailable(`the key set could not be fetched (${reasonOf(cause)})`),
        until: Date.now() + RETRY_MS,
      }
      throw this.#failure.error
    }
  }
}
