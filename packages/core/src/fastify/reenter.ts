import type { IncomingMessage } from 'node:http'
import type { FastifyBaseLogger, FastifyReply, FastifyRequest } from 'fastify'
import { privateField, variantOf, type Continue, type Done, type Handle } from './internals.js'

interface Handover {
  readonly reply: FastifyReply
  readonly log: FastifyBaseLogger
  readonly adopt: Continue
  readonly replay: () => unknown
}

interface PendingCookie {
  readonly name: string
  readonly value: string
  readonly opts: object
}

/** What belongs to the request rather than to a route. Other decorations are for the next route's hooks to set. */
const CARRIED = ['id', 'body', 'user']
/** Carried if they are plain properties. Our own plugins keep theirs on the raw request, behind a getter. */
const CARRIED_IF_OWN = ['session', 'view']

const handovers = new WeakMap<IncomingMessage, Handover>()
const pendingCookies = privateField<Map<string, PendingCookie> | null | undefined>('fastify.reply.setCookies')

const reentrant = variantOf((context) => {
  const silent = context.server.log.child({}, { level: 'silent' })
  return {
    // The request has been logged as incoming already. `takeOver` brings its logger back.
    childLoggerFactory: () => silent,
    onRequest: [takeOver, ...(context.onRequest ?? [])],
    preParsing: context.preParsing && [replayBody, ...context.preParsing],
  }
})

/**
 * Runs another route's whole lifecycle on the same connection, with a new request and reply.
 *
 * @param adopt Gets the new pair before any of the route's hooks do.
 * @param replay Gives `preParsing` hooks a stream of the body, since the first one is spent.
 */
export function reenter(reply: FastifyReply, to: Handle, adopt: Continue, replay: () => unknown): void {
  const { raw } = reply.request
  const context = reentrant(to.store!)
  handovers.set(raw, { reply, log: reply.log, adopt, replay })
  reply.hijack()
  reply.log = context.childLoggerFactory(reply.log)
  to.handler(raw, reply.raw, to.params, context, to.searchParams)
}

function takeOver(request: FastifyRequest, reply: FastifyReply, done: Done): void {
  const { reply: earlier, log, adopt } = handovers.get(request.raw)!
  request.log = reply.log = log
  for (const name of [...CARRIED, ...CARRIED_IF_OWN.filter((name) => Object.hasOwn(earlier.request, name))]) {
    const value: unknown = Reflect.get(earlier.request, name)
    if (value !== undefined && value !== null) Reflect.set(request, name, value)
  }

  // Headers set on the raw response are still there; copying them too would double its cookies.
  for (const [name, value] of Object.entries(earlier.getHeaders())) {
    if (value !== reply.raw.getHeader(name)) reply.header(name, value)
  }
  // @fastify/cookie holds cookies back until a reply is sent, which the earlier one never is.
  const server = earlier.server as unknown as { serializeCookie(name: string, value: string, options: object): string }
  for (const { name, value, opts } of pendingCookies.get(earlier)?.values() ?? []) {
    reply.header('set-cookie', server.serializeCookie(name, value, opts))
  }

  adopt(request, reply)
  done()
}

function replayBody(request: FastifyRequest, _reply: FastifyReply, _payload: unknown, done: Done): void {
  done(null, handovers.get(request.raw)!.replay())
}
