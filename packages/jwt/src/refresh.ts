import { randomUUID } from 'node:crypto'
import { BOOLEAN, checkOptions } from './checks.js'
import { FAMILY, REFRESH_TYPE, unixTime, type JwtUser } from './claims.js'
import { BadClaims, BadRefreshToken, BadSignature, Invalid, WrongType } from './errors.js'
import type { Ledger } from './ledger.js'
import type { Settings } from './settings.js'
import { copyOf, sign } from './sign.js'
import type { Verifier } from './verify.js'

/** The answer to a login or a refresh. */
export interface Tokens {
  access_token: string
  refresh_token: string
  /** The access token's lifetime in seconds. */
  expires_in: number
}

export interface RefreshOptions {
  /** Gives the new tokens' claims, perhaps after reading the user again. If it throws, the refresh token stays unused. */
  claims?: ((old: JwtUser) => object | Promise<object>) | undefined
  /** `false` gives the same refresh token back, to be used again. Default: `true`. */
  rotate?: boolean | undefined
}

/** Claims that belong to one token, and would be wrong in the next. */
const OWN_CLAIMS = ['iat', 'nbf', 'exp', 'jti', FAMILY]

/** The tokens that descend from one login. Each refresh token works once, and a second use ends them all. */
export class Families {
  readonly #verifier: Verifier
  readonly #ledger: Ledger
  readonly #settings: Settings

  constructor(verifier: Verifier, ledger: Ledger, settings: Settings) {
    this.#verifier = verifier
    this.#ledger = ledger
    this.#settings = settings
  }

  async issue(claims: object, family: string = randomUUID(), kept?: string): Promise<Tokens> {
    const settings = this.#settings
    const lasting = copyOf(claims)
    for (const name of OWN_CLAIMS) delete lasting[name]
    if (lasting.type === REFRESH_TYPE) throw new BadClaims(`"type" may not be "${REFRESH_TYPE}"`)
    const expiresIn = Math.ceil(settings.accessExpiresIn)
    const access = await sign(settings, settings.keys, { ...lasting, [FAMILY]: family }, { expiresIn })
    return {
      access_token: access,
      refresh_token: kept ?? (await this.#refreshToken(lasting, family)),
      expires_in: expiresIn,
    }
  }

  async refresh(token: string, options: RefreshOptions = {}): Promise<Tokens> {
    checkOptions(options, { claims: [(value) => typeof value === 'function', 'a function'], rotate: BOOLEAN })
    const { claims } = await this.#verifier.verify(token).catch((error: unknown) => {
      throw error instanceof Invalid || error instanceof BadSignature ? new BadRefreshToken() : error
    })
    if (claims.type !== REFRESH_TYPE) throw new WrongType()
    const { jti, [FAMILY]: family, claims: old } = claims
    if (typeof jti !== 'string' || typeof family !== 'string' || typeof old !== 'object') throw new BadRefreshToken()

    const keys = this.#ledger.keysOf(token, claims)
    await this.#ledger.check(keys)
    if (await this.#ledger.isUnused(jti)) {
      const next = options.claims === undefined ? old! : await options.claims(old as JwtUser)
      // The old token is spent last, so that any failure before that leaves the client with one that works.
      const tokens = await this.issue(next, family, options.rotate === false ? token : undefined)
      if (options.rotate === false || (await this.#ledger.use(jti))) return tokens
    }
    // Either the client or a thief has used it before, and there is no telling which.
    await this.#ledger.revokeFamily(keys, claims.exp)
    throw new BadRefreshToken()
  }

  /** The claims are nested, so that a service which does not know of refresh tokens finds no user and no role in one. */
  async #refreshToken(claims: object, family: string): Promise<string> {
    const settings = this.#settings
    const jti = randomUUID()
    const exp = unixTime() + Math.ceil(settings.refreshExpiresIn)
    const token = await sign(settings, settings.refreshKeys, { type: REFRESH_TYPE, [FAMILY]: family, claims, jti, exp })
    await this.#ledger.addUnused(jti, exp)
    return token
  }
}
