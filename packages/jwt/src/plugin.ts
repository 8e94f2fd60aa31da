import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { AccessTokens } from './access.js'
import { REFRESH_TYPE, type JwtUser } from './claims.js'
import { DecoratorClash, reasonOf, Unavailable } from './errors.js'
import { createGuard, type Guard, type GuardOptions } from './guard.js'
import { Ledger } from './ledger.js'
import { Families, type RefreshOptions, type Tokens } from './refresh.js'
import { shapeThrownRefusal } from './refusal.js'
import { readSettings, type JwtOptions, type Settings } from './settings.js'
import { sign, type SignOptions } from './sign.js'
import type { TokenStore } from './stores/store.js'
import { Verifier } from './verify.js'

/** `fastify.jwt`. A token that is refused makes a method throw an error with a `code` and the `statusCode` 401. */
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
   * Lets through only requests with a valid token, and sets `request.user`.
   *
   * @example
   * app.get('/me', { onRequest: app.jwt.guard() }, (request) => request.user)
   */
  guard(options?: GuardOptions): Guard
  /** An access token and a refresh token, for a login. */
  issueTokens(claims: object): Promise<Tokens>
  /** New tokens for a refresh token. A second use of one revokes every token of its login. */
  refresh(token: string, options?: RefreshOptions): Promise<Tokens>
  /** Refuses the token from now on. For a refresh token, that goes for every token of its login. */
  revoke(token: string): Promise<void>
}

declare module 'fastify' {
  interface FastifyInstance {
    readonly jwt: Jwt
  }
  interface FastifyRequest {
    /** The token's claims, behind a guard. It is `null` elsewhere, and without a token under `optional`. */
    user: JwtUser
  }
}

const SWEEP_INTERVAL_MS = 60_000

async function register(fastify: FastifyInstance, options: JwtOptions): Promise<void> {
  if (fastify.hasDecorator('jwt')) throw new DecoratorClash('fastify.jwt')
  const settings = await readSettings(options)
  await settings.store.open?.()

  fastify.decorate('jwt', createJwt(settings))
  // Other ways of logging in may have declared it, and can share it.
  if (!fastify.hasRequestDecorator('user')) fastify.decorateRequest('user', null as never)
  fastify.addHook('onSend', shapeThrownRefusal)
  if (settings.store.sweep !== undefined) sweepInBackground(fastify, settings.store)
}

function createJwt(settings: Settings): Jwt {
  const ledger = new Ledger(settings)
  const forAccess = new Verifier(settings.keys, settings)
  const forRefresh = new Verifier(settings.refreshKeys, settings)
  const access = new AccessTokens(forAccess, ledger, settings)
  const families = new Families(forRefresh, ledger, settings)

  return {
    sign: (claims, options) => sign(settings, settings.keys, claims, options),
    verify: async (token) => access.check(token),
    guard: (options) => createGuard(access, options),
    issueTokens: (claims) => families.issue(claims),
    refresh: (token, options) => families.refresh(token, options),
    async revoke(token) {
      const claims = await forAccess.authenticate(token).catch((error: unknown) => {
        if (error instanceof Unavailable || settings.refreshKeys === settings.keys) throw error
        return forRefresh.authenticate(token)
      })
      const keys = ledger.keysOf(token, claims)
      const exp = typeof claims.exp === 'number' ? claims.exp : undefined
      await (claims.type === REFRESH_TYPE ? ledger.revokeFamily(keys, exp) : ledger.revokeToken(keys, exp))
    },
  }
}

function sweepInBackground(fastify: FastifyInstance, store: TokenStore): void {
  let timer: NodeJS.Timeout | undefined
  async function sweep(): Promise<void> {
    try {
      await store.sweep!()
    } catch (error) {
      if (timer !== undefined) fastify.log.warn(`Expired tokens could not be removed (${reasonOf(error)})`)
    }
    // Counted from the end of one sweep, so that two never overlap.
    if (timer !== undefined) timer = setTimeout(sweep, SWEEP_INTERVAL_MS).unref()
  }
  timer = setTimeout(sweep, 0).unref()
  fastify.addHook('onClose', async () => {
    clearTimeout(timer)
    timer = undefined
  })
}

/**
 * Adds `fastify.jwt` and `request.user`: signing, guards with roles, refresh rotation and revocation.
 *
 * @example
 * await app.register(jwt, { secret: process.env.JWT_SECRET })
 */
export const jwt: FastifyPluginAsync<JwtOptions> = fastifyPlugin(register, {
  name: '@fastify-flight/jwt',
  fastify: '5.x',
})
