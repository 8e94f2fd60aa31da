import { AccessTokens } from './access.js'
import { createAdmission, type GuardOptions } from './admission.js'
import { refuseExtra } from './checks.js'
import { NEVER, REFRESH_TYPE, toSubject, type JwtUser } from './claims.js'
import { BadCall, Unavailable } from './errors.js'
import { withOptions, type VerifyOptions } from './expected.js'
import { createGuard, type Guard } from './guard.js'
import type { Jwk } from './keys/read.js'
import { Ledger } from './ledger.js'
import { RefreshUses } from './refresh-uses.js'
import { Families, type IssueOptions, type RefreshOptions, type Tokens } from './refresh.js'
import type { Settings } from './settings.js'
import { sign, type SignOptions } from './sign.js'
import { CheckedStore } from './stores/checked.js'
import { Verifier } from './verify.js'

/**
 * `fastify.jwt`. A token that is refused makes a method throw an error with a `code` and the `statusCode` 401. Declare
 * each `namespace` by augmentation.
 *
 * @example
 * declare module '@fastify-flight/jwt' {
 *   interface Jwt {
 *     staff: Jwt
 *   }
 * }
 */
export interface Jwt {
  /**
   * Signs the claims, adding `iat`, `exp` and a random `jti` where they lack them.
   *
   * @example
   * const token = await app.jwt.sign({ sub: '7', role: 'admin' }, { expiresIn: '15m' })
   */
  sign(claims: object, options?: SignOptions): Promise<string>
  /**
   * The claims of a token that is valid, not revoked and no refresh token.
   *
   * @example
   * const { sub } = await app.jwt.verify(token, { audience: 'password-reset' })
   */
  verify(token: string, options?: VerifyOptions): Promise<JwtUser>
  /**
   * Lets through only requests with a valid token, and sets `request.user` and `request.jwtToken`.
   *
   * @example
   * app.get('/me', { onRequest: app.jwt.guard() }, (request) => request.user)
   */
  guard(options?: GuardOptions): Guard
  /** An access token and a refresh token, for a login. */
  issueTokens(claims: object, options?: IssueOptions): Promise<Tokens>
  /** New tokens for a refresh token. A second use of one, after any `refreshGrace`, revokes every token of its login. */
  refresh(token: string, options?: RefreshOptions): Promise<Tokens>
  /** Refuses the token from now on. For a refresh token, that goes for every token of its login. */
  revoke(token: string): Promise<void>
  /**
   * Refuses every token that has been issued with this `sub`, on every server that shares the store.
   *
   * @example
   * await app.jwt.revokeSubject(String(user.id))
   */
  revokeSubject(sub: string | number): Promise<void>
  /**
   * Our public keys, for other services to check our tokens with. A secret is never among them.
   *
   * @example
   * app.get('/.well-known/jwks.json', () => app.jwt.jwks())
   */
  jwks(): Promise<{ keys: Jwk[] }>
}

export function createJwt(settings: Settings): Jwt {
  const store = new CheckedStore(settings.store, settings.leeway)
  const ledger = new Ledger(store, settings)
  const forAccess = new Verifier(settings.keys, settings)
  const forRefresh = new Verifier(settings.refreshKeys, settings)
  const access = new AccessTokens(forAccess, ledger, settings)
  const families = new Families(forRefresh, ledger, new RefreshUses(store, settings), settings)

  return {
    async sign(claims, options, ...extra: unknown[]) {
      refuseExtra('jwt.sign(claims, options)', extra)
      return sign(settings, ledger, claims, options)
    },
    async verify(token, options, ...extra: unknown[]) {
      refuseExtra('jwt.verify(token, options)', extra)
      return access.check(token, options === undefined ? settings.expected : withOptions(settings.expected, options))
    },
    guard(options = {}, ...extra: unknown[]) {
      if (isRequestOrContext(options))
        throw new BadCall('jwt.guard makes a guard, and is not one itself. Write jwt.guard(), with the brackets')
      refuseExtra('jwt.guard(options)', extra)
      return createGuard(createAdmission(access, settings, options), options)
    },
    async issueTokens(claims, options, ...extra: unknown[]) {
      refuseExtra('jwt.issueTokens(claims, options)', extra)
      return families.start(claims, options)
    },
    async refresh(token, options, ...extra: unknown[]) {
      refuseExtra('jwt.refresh(token, options)', extra)
      return families.refresh(token, options)
    },
    async revoke(token, ...extra: unknown[]) {
      refuseExtra('jwt.revoke(token)', extra)
      const { claims } = await forAccess.authenticate(token).catch((error: unknown) => {
        if (error instanceof Unavailable || settings.refreshKeys === settings.keys) throw error
        return forRefresh.authenticate(token)
      })
      const keys = ledger.keysOf(token, claims)
      if (claims.type === REFRESH_TYPE) await families.end(keys, claims)
      else await ledger.revokeToken(keys, typeof claims.exp === 'number' ? claims.exp : NEVER)
    },
    async revokeSubject(sub, ...extra: unknown[]) {
      refuseExtra('jwt.revokeSubject(sub)', extra)
      const subject = toSubject(sub)
      if (subject === undefined) throw new BadCall('jwt.revokeSubject takes the "sub" of a user: a string or a number')
      await ledger.revokeSubject(subject)
    },
    async jwks(...extra: unknown[]) {
      refuseExtra('jwt.jwks()', extra)
      return { keys: settings.keys.published.map((jwk) => ({ ...jwk })) }
    },
  }
}

/** What `guard` is called with when it was given as a hook or as middleware. */
function isRequestOrContext(value: unknown): boolean {
  return typeof value === 'object' && value !== null && ('raw' in value || 'req' in value)
}
