import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { openBackend } from './backend.js'
import { BadArgument, DecoratorClash } from './errors.js'
import { SessionCookie } from './http/cookie.js'
import { Requests } from './http/requests.js'
import type { Session } from './session.js'
import { sessionsOn, type Sessions } from './sessions.js'
import { readSettings, type SessionOptions, type Settings } from './settings.js'
import { startSweeping } from './sweep.js'

declare module 'fastify' {
  interface FastifyInstance {
    readonly sessions: Sessions
  }
  interface FastifyRequest {
    readonly session: Session
  }
  interface FastifyContextConfig {
    /** `false` turns the route's session off: `request.session` is `undefined`, and the store is never asked. */
    session?: boolean
  }
  interface FlightContextExtensions {
    readonly session: Session
  }
}

async function register(fastify: FastifyInstance, options: SessionOptions): Promise<void> {
  const settings = readSettings(options)
  if (fastify.hasDecorator('sessions')) throw new DecoratorClash('fastify.sessions')
  if (fastify.hasRequestDecorator('session')) throw new DecoratorClash('request.session')
  for (const warning of warningsFor(settings)) fastify.log.warn(warning)

  const backend = await openBackend(settings)
  const requests = new Requests(backend, SessionCookie.create(fastify, settings.cookie))

  fastify.decorateRequest('session', {
    getter(this: FastifyRequest): Session {
      return requests.sessionOf(this) as Session
    },
    // Without a setter, code that is not in strict mode would log out with `request.session = null` to no effect.
    setter(this: FastifyRequest, value: Session | null | undefined): void {
      if (value === null || value === undefined) requests.sessionOf(this)?.destroy()
      else if (value !== requests.sessionOf(this))
        throw new BadArgument('request.session', 'only null, which destroys the session. Set its values one by one')
    },
  })
  requests.addHooks(fastify)
  fastify.decorate('sessions', sessionsOn(backend, startSweeping(fastify, backend)))
}

function warningsFor({ keys, testId }: Settings): string[] {
  if (testId !== undefined) return ['Sessions are in testMode: every client shares one session']
  if (keys.length === 0) return ['Sessions are not encrypted. Set encryptionKey to at least 32 random bytes']
  return keys.some((key) => key.length < 32)
    ? ['The encryptionKey is shorter than 32 bytes, and so is easier to guess']
    : []
}

/**
 * Adds `request.session` and `fastify.sessions`: sessions in encrypted files, or in Redis.
 *
 * @example
 * await app.register(session, { encryptionKey: process.env.SESSION_KEY, savePath: 'var/sessions' })
 */
export const session: FastifyPluginAsync<SessionOptions> = fastifyPlugin(register, {
  name: '@fastify-flight/session',
  fastify: '5.x',
})
