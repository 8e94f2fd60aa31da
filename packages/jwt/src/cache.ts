import { LRUCache } from 'lru-cache'
import type { JwtUser } from './claims.js'
import type { VerifyingKeys } from './keys/ring.js'
import type { RevocationKeys } from './ledger.js'
import type { Verified } from './verify.js'

export interface Known {
  /** Each request gets its own `copyOf` these. Claims with a list or an object in them are kept as JSON. */
  readonly claims: Readonly<JwtUser> | string
  readonly typ: unknown
  readonly exp: number
  readonly keys: VerifyingKeys
  readonly revocation: RevocationKeys
}

export function copyOf(claims: Known['claims']): JwtUser {
  return typeof claims === 'string' ? (JSON.parse(claims) as JwtUser) : { ...claims }
}

/** The room that the cache allows an average token, so that large ones cannot make it large. */
const BYTES_EACH = 2048

/** Tokens whose signature has been checked. */
export class TokenCache {
  readonly #max: number
  readonly #known: LRUCache<string, Known>
  readonly #seenOnce = new Set<number>()

  constructor(max: number) {
    this.#max = max
    this.#known = new LRUCache({ max, maxSize: max * BYTES_EACH, sizeCalculation: (_, token) => 2 * token.length })
  }

  get(token: string): Known | undefined {
    return this.#known.get(token)
  }

  add(token: string, { claims, typ, keys }: Verified, revocation: RevocationKeys): void {
    // A copy of the token, which may be a slice of a long Cookie header that it would keep alive.
    this.#known.set(Buffer.from(token, 'latin1').toString('latin1'), {
      claims: Object.values(claims).some((value) => typeof value === 'object') ? JSON.stringify(claims) : { ...claims },
      typ,
      exp: claims.exp ?? Infinity,
      keys,
      revocation,
    })
  }

  /** Whether the token has probably come before, lately. A wrong answer only changes when it is remembered. */
  hasComeBefore(token: string): boolean {
    // The end of a signature is as good as random, and four characters of it fit a small integer.
    let sample = 0
    for (let back = 2; back <= 5; back++) sample = (sample << 7) | token.charCodeAt(token.length - back)
    if (this.#seenOnce.has(sample)) return true
    if (this.#seenOnce.size >= this.#max) this.#seenOnce.clear()
    this.#seenOnce.add(sample)
    return false
  }
}
