import { randomUUID } from 'node:crypto'
import { BOOLEAN, checkOptions, FUNCTION, LIFETIME, toSeconds, type Duration } from './checks.js'
import { FAMILY, LAST_REVOCATION, NEVER, REFRESH_TYPE, unixTime, type JwtUser } from './claims.js'
import { BadClaims, BadRefreshToken, BadSignature, Expired, Invalid, Revoked, WrongType } from './errors.js'
import { checkExpected } from './expected.js'
import { isSymmetric } from './keys/algorithms.js'
import type { Ledger, RevocationKeys } from './ledger.js'
import type { RefreshUses } from './refresh-uses.js'
import type { Settings } from './settings.js'
import { copyOf, payloadOf, signPayload } from './sign.js'
import type { Verifier } from './verify.js'

/** The answer to a login or a refresh. */
export interface Tokens {
  access_token: string
  refresh_token: string
  /** The access token's lifetime in seconds. */
  expires_in: number
}

/** For one login, also after its refreshes. The defaults are the plugin's options of the same names. */
export interface IssueOptions {
  accessExpiresIn?: Duration | undefined
  refreshExpiresIn?: Duration | undefined
}

type NextClaims = object | null | undefined

export interface RefreshOptions {
  /**
   * Gives the new tokens' claims, perhaps after reading the user again. If it gives none, the answer is a 401. Then, and
   * if it throws, the refresh token stays unused.
   */
  claims?: ((old: JwtUser) => NextClaims | Promise<NextClaims>) | undefined
  /** `false` gives the same refresh token back, to be used again. Default: `true`. */
  rotate?: boolean | undefined
}

/** What each refresh token of a login hands on to the next, in its claim `login`. Times are seconds. */
interface Login {
  readonly start: number
  readonly access?: number | undefined
  readonly refresh?: number | undefined
}

interface RefreshClaims extends JwtUser {
  jti: string
  exp: number
  [FAMILY]: string
  claims: JwtUser
}

/** Claims that belong to one token, and would be wrong in the next. */
const OWN_CLAIMS = ['iat', 'nbf', 'exp', 'jti', FAMILY, LAST_REVOCATION]

/** The tokens that descend from one login. Each refresh token works once, and a second use ends them all. */
export class Families {
  readonly #verifier: Verifier
  readonly #ledger: Ledger
  readonly #uses: RefreshUses
  readonly #settings: Settings

  constructor(verifier: Verifier, ledger: Ledger, uses: RefreshUses, settings: Settings) {
    this.#verifier = verifier
    this.#ledger = ledger
    this.#uses = uses
    this.#settings = settings
  }

  async start(claims: object, options: IssueOptions = {}): Promise<Tokens> {
    checkOptions(options, { accessExpiresIn: LIFETIME, refreshExpiresIn: LIFETIME })
    const [access, refresh] = [options.accessExpiresIn, options.refreshExpiresIn].map((lifetime) =>
      lifetime === undefined ? undefined : toSeconds(lifetime),
    )
    return this.#issue(claims, randomUUID(), { start: unixTime(), access, refresh })
  }

  async refresh(token: string, options: RefreshOptions = {}): Promise<Tokens> {
    checkOptions(options, { claims: FUNCTION, rotate: BOOLEAN })
    const old = await this.#read(token)
    const keys = this.#ledger.keysOf(token, old)
    await this.#ledger.check(keys)

    const unspent = await this.#uses.isUnspent(old.jti)
    if (unspent || (await this.#uses.isInGrace(old.jti))) {
      const claims = options.claims === undefined ? old.claims : await options.claims(old.claims)
      if (!claims) throw new BadRefreshToken()
      const keep = unspent && options.rotate === false
      const tokens = await this.#issue(claims, old[FAMILY], loginOf(old), keep ? token : undefined)
      // The new tokens would outlive a revokeSubject that came while they were being made.
      if (await this.#ledger.isSubjectRevoked(keys)) throw new Revoked()
      // The old token is spent last, so that any failure before that leaves the client with one that works.
      if (keep || !unspent || (await this.#uses.spend(old.jti, old.exp))) return tokens
    }
    // Either the client or a thief has used it before, and there is no telling which.
    await this.end(keys, old)
    throw new BadRefreshToken()
  }

  /** Revokes a refresh token's login, for as long as any token that it has had, or is being given now, could be valid. */
  end(keys: RevocationKeys, claims: JwtUser): Promise<void> {
    const { access, refresh } = this.#lifetimes(loginOf(claims))
    const exp = typeof claims.exp === 'number' ? claims.exp : 0
    return this.#ledger.revokeFamily(keys, Math.max(exp, unixTime() + Math.max(access, refresh) + 60))
  }

  /** The times are checked here and not by jose, which would refuse the `nbf` that `#issue` sets. */
  async #read(token: string): Promise<RefreshClaims> {
    const { leeway, maxLoginAge, expected } = this.#settings
    try {
      const verified = await this.#verifier.authenticate(token)
      const { claims } = verified
      checkExpected(claims, undefined, verified.keys, expected)
      if (typeof claims.exp === 'number' && claims.exp + leeway <= unixTime()) throw new Expired()
      if (claims.type !== REFRESH_TYPE) throw new WrongType()
      if (!isComplete(claims)) throw new BadRefreshToken()
      if (loginOf(claims).start + maxLoginAge <= unixTime()) throw new Expired()
      return claims
    } catch (error) {
      throw error instanceof Invalid || error instanceof BadSignature ? new BadRefreshToken() : error
    }
  }

  async #issue(claims: object, family: string, login: Login, kept?: string): Promise<Tokens> {
    const settings = this.#settings
    const lasting = copyOf(claims)
    for (const name of OWN_CLAIMS) delete lasting[name]
    if (lasting.type === REFRESH_TYPE) throw new BadClaims(`"type" may not be "${REFRESH_TYPE}"`)

    const shared = { [FAMILY]: family, [LAST_REVOCATION]: await this.#ledger.lastRevocationOf(lasting.sub) }
    const iat = unixTime()
    const left = Math.ceil(login.start + settings.maxLoginAge) - iat
    if (left <= 0) throw new Expired()
    const lifetimes = this.#lifetimes(login)
    const expires_in = Math.min(lifetimes.access, left)
    const access = payloadOf(settings, { ...lasting, ...shared, iat, exp: iat + expires_in })
    const access_token = await signPayload(settings, settings.keys, access)
    if (kept !== undefined) return { access_token, refresh_token: kept, expires_in }

    const own = { jti: randomUUID(), iat, exp: iat + Math.min(lifetimes.refresh, left) }
    // Other services can check this signature with our public key. They may know nothing of "type" or "typ", but JWT
    // libraries refuse a token that is not valid yet. The claims are nested, so that nobody finds a user or a role.
    const nbf = settings.refreshKeys.algorithms.some(isSymmetric) ? undefined : NEVER
    const refresh = payloadOf(settings, { type: REFRESH_TYPE, ...shared, claims: lasting, login, ...own, nbf })
    const refresh_token = await signPayload(settings, settings.refreshKeys, refresh, 'refresh+jwt')
    await this.#uses.add(own.jti, own.exp)
    return { access_token, refresh_token, expires_in }
  }

  #lifetimes(login: Login): { access: number; refresh: number } {
    const { access = this.#settings.accessExpiresIn, refresh = this.#settings.refreshExpiresIn } = login
    return { access: Math.ceil(access), refresh: Math.ceil(refresh) }
  }
}

function isComplete(claims: JwtUser): claims is RefreshClaims {
  const { jti, exp, [FAMILY]: family, claims: nested } = claims
  return typeof jti === 'string' && typeof exp === 'number' && typeof family === 'string' && Object(nested) === nested
}

/** The login of a refresh token without the claim counts from that token. */
function loginOf({ login, iat = 0 }: JwtUser): Login {
  return (login as Login | undefined) ?? { start: iat }
}
