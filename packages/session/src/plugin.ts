import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { SessionCookie } from './cookie.js'
import { csrfGuard, type CsrfGuard } from './csrf.js'
import { DecoratorClash, reasonOf } from './errors.js'
import { FlightFormat } from './formats/flight.js'
import type { Format } from './formats/format.js'
import { NativeFormat } from './formats/native.js'
import { jsonValues, structuredValues } from './formats/values.js'
import { Records } from './records.js'
import { Requests } from './requests.js'
import type { Session } from './session.js'
import { readSettings, type SessionOptions, type Settings } from './settings.js'
import { FileStore } from './stores/files.js'

/** `fastify.sessions`: what concerns all sessions rather than one request's. */
export interface Sessions {
  /** Removes expired records now, and counts them. It also runs in the background. */
  gc(): Promise<number>
  /** Ends the session with this id. */
  destroy(id: string): Promise<void>
  /**
   * A guard that answers 403 to an unsafe method without the session's token in `csrf_token` or `X-CSRF-Token`.
   *
   * @example
   * app.addHook('preValidation', app.sessions.csrf())
   */
  csrf(): CsrfGuard
}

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

const SWEEP_INTERVAL_MS = 600_000

async function register(fastify: FastifyInstance, options: SessionOptions): Promise<void> {
  const settings = readSettings(options)
  if (fastify.hasDecorator('sessions')) throw new DecoratorClash('fastify.sessions')
  if (fastify.hasRequestDecorator('session')) throw new DecoratorClash('request.session')
  for (const warning of warningsFor(settings)) fastify.log.warn(warning)

  const format = formatFor(settings)
  const store = settings.store ?? new FileStore(settings.savePath, settings.prefix, format)
  if (store instanceof FileStore) await store.open()
  const records = new Records(store, format, settings)
  const requests = new Requests(records, settings, await SessionCookie.create(fastify, settings.cookie))

  fastify.decorateRequest('session', {
    getter(this: FastifyRequest): Session {
      return requests.open(this)?.session as Session
    },
  })
  if (settings.startSession && !records.readsAtOnce) fastify.addHook('onRequest', requests.preload)
  fastify.addHook('onSend', requests.commit)

  const closing = new AbortController()
  const gc = async (): Promise<number> => (store instanceof FileStore ? store.gc(closing.signal) : (store.gc?.() ?? 0))
  fastify.decorate('sessions', {
    gc,
    csrf: csrfGuard,
    destroy: async (id) => (format.isId(id) || id === settings.testId ? records.remove(id) : undefined),
  } satisfies Sessions)
  if (store.gc !== undefined)
    sweepInBackground(fastify, gc, Math.min(Math.max(settings.idleMs, 1000), SWEEP_INTERVAL_MS), closing)
}

function formatFor(settings: Settings): Format {
  if (settings.format === 'flight') return new FlightFormat(settings)
  return new NativeFormat(
    settings.keys,
    settings.serialization === 'json' ? jsonValues : structuredValues,
    settings.idleMs,
  )
}

function warningsFor({ keys, testId }: Settings): string[] {
  if (testId !== undefined) return ['Sessions are in testMode: every client shares one session']
  if (keys.length === 0) return ['Sessions are not encrypted. Set encryptionKey to at least 32 random bytes']
  return keys.some((key) => key.length < 32)
    ? ['The encryptionKey is shorter than 32 bytes, and so is easier to guess']
    : []
}

function sweepInBackground(
  fastify: FastifyInstance,
  gc: () => Promise<number>,
  interval: number,
  closing: AbortController,
): void {
  let sweep: Promise<unknown> | undefined
  const timer = setInterval(() => {
    sweep ??= gc()
      .catch((error: unknown) => fastify.log.warn(`Expired sessions could not be removed (${reasonOf(error)})`))
      .finally(() => (sweep = undefined))
  }, interval).unref()
  fastify.addHook('onClose', async () => {
    clearInterval(timer)
    closing.abort()
    await sweep
  })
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
