import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { createJwt, type Jwt } from './api.js'
import type { JwtUser } from './claims.js'
import { reasonOf } from './errors.js'
import { mount } from './namespaces.js'
import type { JwtOptions } from './options.js'
import { readSettings } from './settings.js'
import type { TokenStore } from './stores/store.js'
import { shapeThrownRefusals } from './thrown-refusal.js'

declare module 'fastify' {
  interface FastifyInstance {
    readonly jwt: Jwt
  }
  interface FastifyRequest {
    /** The token's claims, behind a guard. It is `null` elsewhere, and without a token under `optional`. */
    user: JwtUser
    /** The token that a guard accepted. It is `null` elsewhere, and without a token under `optional`. */
    jwtToken: string
  }
}

const SWEEP_INTERVAL_MS = 60_000

async function register(fastify: FastifyInstance, options: JwtOptions): Promise<void> {
  const settings = await readSettings(options, (message) => fastify.log.warn(message))
  const calls = createJwt(settings)
  await settings.store.open?.()

  if (!fastify.hasDecorator('jwt')) shapeThrownRefusals(fastify)
  mount(fastify, calls, settings.namespace)
  // Another namespace, or another way of logging in, may have declared them, and can share them.
  for (const name of ['user', 'jwtToken']) if (!fastify.hasRequestDecorator(name)) fastify.decorateRequest(name, null)
  if (settings.store.sweep !== undefined) sweepInBackground(fastify, settings.store)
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
    store.stopSweep?.()
  })
}

/**
 * Adds `fastify.jwt`, `request.user` and `request.jwtToken`: signing, guards, refresh rotation and revocation.
 *
 * @example
 * await app.register(jwt, { secret: process.env.JWT_SECRET, strict: true })
 */
export const jwt: FastifyPluginAsync<JwtOptions> = fastifyPlugin(register, {
  name: '@fastify-flight/jwt',
  fastify: '5.x',
})
