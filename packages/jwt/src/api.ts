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
  /** The claims of a token that is valid, not revoked and no refresh token. */
  verify(token: string): Promise<JwtUser>
  /**
   * The same, for a token with another audience, issuer or `typ` than usual.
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
  issueTokens(claims: object): Promise<Tokens>
  /** The same, with lifetimes of its own. */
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

  async function verify(token: string, options?: VerifyOptions): Promise<JwtUser> {
    return access.check(token, options === undefined ? settings.expected : withOptions(settings.expected, options))
  }

  function guard(options: GuardOptions = {}, ...extra: unknown[]): Guard {
    if (isRequestOrContext(options))
      throw new BadCall('jwt.guard makes a guard, and is not one itself. Write jwt.guard(), with the brackets')
    if (!areIndexAndList(extra)) refuseExtra('jwt.guard', extra)
    return createGuard(createAdmission(access, settings, options), options)
  }

  async function revoke(token: string): Promise<void> {
    const { claims } = await forAccess.authenticate(token).catch((error: unknown) => {
      if (error instanceof Unavailable || settings.refreshKeys === settings.keys) throw error
      return forRefresh.authenticate(token)
    })
    const keys = ledger.keysOf(token, claims)
    if (claims.type === REFRESH_TYPE) await families.end(keys, claims)
    else await ledger.revokeToken(keys, typeof claims.exp === 'number' ? claims.exp : NEVER)
  }

  async function revokeSubject(sub: string | number): Promise<void> {
    const subject = toSubject(sub)
    if (subject === undefined) throw new BadCall('jwt.revokeSubject takes the "sub" of a user: a string or a number')
    await ledger.revokeSubject(subject)
  }

  return {
    guard,
    sign: limited('sign', 2, (claims: object, options?: SignOptions) => sign(settings, ledger, claims, options)),
    verify: limited('verify', 2, verify),
    issueTokens: limited('issueTokens', 2, families.start.bind(families)),
    refresh: limited('refresh', 2, families.refresh.bind(families)),
    revoke: limited('revoke', 1, revoke),
    revokeSubject: limited('revokeSubject', 1, revokeSubject),
    jwks: limited('jwks', 0, async () => ({ keys: settings.keys.published.map((jwk) => ({ ...jwk })) })),
  }
}

/** The call, which now rejects if it is given more arguments than `count`. */
function limited<Args extends unknown[], Result>(
  name: string,
  count: number,
  call: (...args: Args) => Promise<Result>,
): (...args: Args) => Promise<Result> {
  return async (...given) => {
    const args = areIndexAndList(given.slice(1)) ? (given.slice(0, 1) as Args) : given
    refuseExtra(`jwt.${name}`, args.slice(count))
    return call(...args)
  }
}

/** What `tokens.map(jwt.revoke)` passes after each token. The caller means nothing by them. */
function areIndexAndList(args: readonly unknown[]): boolean {
  return args.length === 2 && typeof args[0] === 'number' && Array.isArray(args[1])
}

/** What `guard` is called with when it was given as a hook or as middleware. */
function isRequestOrContext(value: unknown): boolean {
  return typeof value === 'object' && value !== null && ('raw' in value || 'req' in value)
}
