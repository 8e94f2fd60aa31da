import { copyOf, TokenCache } from './cache.js'
import { REFRESH_TYPE, unixTime, type JwtUser } from './claims.js'
import { Expired, WrongType } from './errors.js'
import { checkExpected, type Expected } from './expected.js'
import type { Ledger } from './ledger.js'
import type { Settings } from './settings.js'
import type { Verified, Verifier } from './verify.js'

/** Checks access tokens. For one seen before, it skips the signature, and nothing else. */
export class AccessTokens {
  readonly #verifier: Verifier
  readonly #ledger: Ledger
  readonly #settings: Settings
  readonly #cache: TokenCache | undefined

  constructor(verifier: Verifier, ledger: Ledger, settings: Settings) {
    this.#verifier = verifier
    this.#ledger = ledger
    this.#settings = settings
    this.#cache = settings.cacheSize === 0 ? undefined : new TokenCache(settings.cacheSize)
  }

  /** The claims. It gives a promise only if it has to wait, and otherwise throws its refusal at once. */
  check(token: string, expected: Expected): JwtUser | Promise<JwtUser> {
    const known = this.#cache?.get(token)
    if (known === undefined || known.keys !== this.#settings.keys.current()) {
      const verified = this.#verifier.verify(token)
      if (verified instanceof Promise) return verified.then((later) => this.#checkNew(token, later, expected, true))
      // Remembering costs a good part of what checking an HS token does, and is wasted on a token that comes only once.
      return this.#checkNew(token, verified, expected, this.#cache?.hasComeBefore(token) === true)
    }
    if (known.exp + this.#settings.leeway <= unixTime()) throw new Expired()
    const claims = copyOf(known.claims)
    checkExpected(claims, known.typ, known.keys, expected)
    return this.#ledger.check(known.revocation)?.then(() => claims) ?? claims
  }

  #checkNew(token: string, verified: Verified, expected: Expected, remember: boolean): JwtUser | Promise<JwtUser> {
    const { claims, typ, keys } = verified
    if (claims.type === REFRESH_TYPE) throw new WrongType()
    checkExpected(claims, typ, keys, expected)
    const revocation = this.#ledger.keysOf(token, claims)
    if (remember) this.#cache?.add(token, verified, revocation)
    return this.#ledger.check(revocation)?.then(() => claims) ?? claims
  }
}
