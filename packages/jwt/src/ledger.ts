import { hash } from 'node:crypto'
import { FAMILY, unixTime, type JwtUser } from './claims.js'
import { reasonOf, Revoked, Unavailable } from './errors.js'
import type { Settings } from './settings.js'
import type { TokenStore } from './stores/store.js'

/** The store's keys under which a token counts as revoked. */
export interface RevocationKeys {
  readonly token: string
  readonly family: string | undefined
}

/** For a token without `exp`: the year 9999. */
const NEVER = 253_402_300_799

/** What the store's keys mean. Any failure of the store becomes a 503. */
export class Ledger {
  readonly #store: TokenStore
  readonly #settings: Settings

  constructor(settings: Settings) {
    this.#store = settings.store
    this.#settings = settings
  }

  /** A signature can be written in several ways, but the text that it signs cannot. */
  keysOf(token: string, claims: JwtUser): RevocationKeys {
    const family = claims[FAMILY]
    return {
      token: keyFor('revoked', token.slice(0, token.lastIndexOf('.'))),
      family: typeof family === 'string' ? keyFor('family', family) : undefined,
    }
  }

  /** Throws for a revoked token. It gives a promise only if the store does. */
  check({ token, family }: RevocationKeys): Promise<void> | undefined {
    const own = this.#ask((store) => store.has(token))
    const kin = family !== undefined && own !== true && this.#ask((store) => store.has(family))
    if (typeof own === 'object' || typeof kin === 'object')
      return Promise.all([own, kin]).then(([first, second]) => refuseIf(first || second))
    return refuseIf(own || kin)
  }

  async revokeToken({ token }: RevocationKeys, exp: number | undefined): Promise<void> {
    await this.#ask((store) => store.add(token, this.#after(exp ?? NEVER)))
  }

  /** For as long as any token that the family has had so far, or is being given now, could be valid. */
  async revokeFamily({ family }: RevocationKeys, exp = 0): Promise<void> {
    const { accessExpiresIn, refreshExpiresIn } = this.#settings
    const last = Math.max(exp, unixTime() + Math.max(accessExpiresIn, refreshExpiresIn) + 60)
    if (family !== undefined) await this.#ask((store) => store.add(family, this.#after(last)))
  }

  async addUnused(jti: string, exp: number): Promise<void> {
    await this.#ask((store) => store.add(keyFor('unused', jti), this.#after(exp)))
  }

  async isUnused(jti: string): Promise<boolean> {
    return this.#ask((store) => store.has(keyFor('unused', jti)))
  }

  /** Only one caller ever gets `true`. */
  async use(jti: string): Promise<boolean> {
    return this.#ask((store) => store.take(keyFor('unused', jti)))
  }

  #after(exp: number): number {
    return Math.min(Math.ceil(exp + this.#settings.leeway), NEVER)
  }

  #ask<Answer>(question: (store: TokenStore) => Answer | Promise<Answer>): Answer | Promise<Answer> {
    try {
      const answer = question(this.#store)
      return typeof answer === 'object' ? Promise.resolve(answer).catch(unavailable) : answer
    } catch (error) {
      return unavailable(error)
    }
  }
}

function keyFor(kind: string, text: string): string {
  return `${kind}-${hash('sha256', text, 'base64url')}`
}

function refuseIf(revoked: boolean): undefined {
  if (revoked) throw new Revoked()
  return undefined
}

function unavailable(error: unknown): never {
  throw new Unavailable(`the token store failed (${reasonOf(error)})`)
}
