import { LRUCache } from 'lru-cache'
import { REFRESH_TYPE, unixTime, type JwtUser } from './claims.js'
import { Expired, WrongType } from './errors.js'
import { checkExpected, type Expected } from './expected.js'
import type { VerifyingKeys } from './keys/ring.js'
import type { Ledger, RevocationKeys } from './ledger.js'
import type { Settings } from './settings.js'
import type { Verified, Verifier } from './verify.js'

interface Known {
  /** As text, so that each request gets objects of its own. */
  readonly claims: string
  readonly typ: unknown
  readonly exp: number
  readonly keys: VerifyingKeys
  readonly revocation: RevocationKeys
}

/** The room that the cache allows an average token, so that large ones cannot make it large. */
const BYTES_EACH = 2048

/** Checks access tokens. For one seen before, it skips the signature, and nothing else. */
export class AccessTokens {
  readonly #verifier: Verifier
  readonly #ledger: Ledger
  readonly #settings: Settings
  readonly #known: LRUCache<string, Known> | undefined

  constructor(verifier: Verifier, ledger: Ledger, settings: Settings) {
    this.#verifier = verifier
    this.#ledger = ledger
    this.#settings = settings
    const max = settings.cacheSize
    this.#known =
      max === 0
        ? undefined
        : new LRUCache({ max, maxSize: max * BYTES_EACH, sizeCalculation: (_, token) => 2 * token.length })
  }

  /** The claims. It gives a promise only if it has to wait, and otherwise throws its refusal at once. */
  check(token: string, expected: Expected): JwtUser | Promise<JwtUser> {
    const known = this.#known?.get(token)
    if (known === undefined || known.keys !== this.#settings.keys.current()) {
      const verified = this.#verifier.verify(token)
      if (verified instanceof Promise) return verified.then((later) => this.#checkNew(token, later, expected))
      return this.#checkNew(token, verified, expected)
    }
    if (known.exp + this.#settings.leeway <= unixTime()) throw new Expired()
    const claims = JSON.parse(known.claims) as JwtUser
    checkExpected(claims, known.typ, known.keys, expected)
    return this.#ledger.check(known.revocation)?.then(() => claims) ?? claims
  }

  #checkNew(token: string, { claims, typ, keys }: Verified, expected: Expected): JwtUser | Promise<JwtUser> {
    if (claims.type === REFRESH_TYPE) throw new WrongType()
    checkExpected(claims, typ, keys, expected)
    const revocation = this.#ledger.keysOf(token, claims)
    // A copy of the token, which may be a slice of a long Cookie header that it would keep alive.
    this.#known?.set(Buffer.from(token, 'latin1').toString('latin1'), {
      claims: JSON.stringify(claims),
      typ,
      exp: claims.exp ?? Infinity,
      keys,
      revocation,
    })
    return this.#ledger.check(revocation)?.then(() => claims) ?? claims
  }
}
