import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { challengeFor, isRefusal } from './refusal.js'

interface Sender {
  send: (this: FastifyReply, payload?: unknown) => unknown
}

/**
 * Gives `shapeThrownRefusal` only to the responses that may need it, so that the others run no hook of ours. Fastify has
 * no call for that, so this needs two of its private fields. Without them, every route gets the hook.
 */
export function shapeThrownRefusals(fastify: FastifyInstance): void {
  const replyKey = privateKey(fastify, 'fastify.Reply')
  const replies = replyKey && (Reflect.get(fastify, replyKey) as { prototype?: Sender }).prototype
  if (typeof replies?.send !== 'function') return void fastify.addHook('onSend', shapeThrownRefusal)

  // Fastify passes over the reply class of a scope that has not decorated it.
  fastify.decorateReply(Symbol('flight.jwt'), () => {})
  const inherited = Object.hasOwn(replies, 'send') ? { send: replies.send } : (Object.getPrototypeOf(replies) as Sender)
  replies.send = function send(payload): unknown {
    const { statusCode } = this.raw
    if (statusCode === 401 || statusCode === 403 || (payload instanceof Error && isRefusal(payload)))
      addHookTo(this.request)
    return inherited.send.call(this, payload)
  }
}

/** The hook goes first, to see the text before it is compressed, and into a copy of the route that is this request's. */
function addHookTo(request: FastifyRequest): void {
  const key = privateKey(request, 'fastify.context')
  const route = key && (Reflect.get(request, key) as { onSend?: unknown[] | null })
  if (route?.onSend === undefined || route.onSend?.includes(shapeThrownRefusal)) return
  const onSend = [shapeThrownRefusal, ...(route.onSend ?? [])]
  Reflect.set(request, key!, Object.assign(Object.create(route) as object, { onSend }))
}

function privateKey(object: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description)
}

/**
 * An onSend hook. A 401 or 403 that was thrown reaches the client like one that a guard answered, unless an error
 * handler has given it a shape of its own.
 */
function shapeThrownRefusal(
  _request: FastifyRequest,
  reply: FastifyReply,
  payload: unknown,
  done: (error?: null, payload?: unknown) => void,
): void {
  if ((reply.statusCode !== 401 && reply.statusCode !== 403) || typeof payload !== 'string') return done()
  const [, code, message] =
    /^\{"statusCode":40[13],"code":"(FLIGHT_JWT_\w+)","error":"\w+","message":("(?:[^"\\]|\\.)*")\}$/.exec(payload) ??
    []
  if (code === undefined) return done()
  if (!reply.hasHeader('www-authenticate')) reply.header('www-authenticate', challengeFor({ code }, 'Bearer', []))
  done(null, `{"error":${message},"code":"${code}"}`)
}
