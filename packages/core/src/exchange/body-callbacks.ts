import type { FastifyReply, FastifyRequest } from 'fastify'
import { badArgument } from '../base/errors.js'
import { each, andThen } from '../base/eventually.js'
import type { Done } from '../fastify/internals.js'
import { firstOnSend } from '../fastify/replies.js'
import type { BodyCallback } from '../http/response-defaults.js'
import type { Exchange } from './exchange.js'

const pending = new WeakMap<FastifyReply, readonly BodyCallback[]>()

// As the first onSend hook, callbacks see the body after serialisation and before compression.
const addCallbackHook = firstOnSend(runCallbacks)

/** Has the body callbacks run when the reply is sent. A response without any pays nothing for them. */
export function scheduleCallbacks({ shared, written, reply }: Exchange): void {
  const forAll = shared.defaults.callbacks
  const own = written?.callbacks
  if (forAll === undefined && own === undefined) return
  pending.set(reply, [...(forAll ?? []), ...(own ?? [])])
  addCallbackHook(reply)
}

export function cancelCallbacks(reply: FastifyReply): void {
  pending.delete(reply)
}

function runCallbacks(_request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void {
  const callbacks = pending.get(reply)
  pending.delete(reply)
  if (callbacks === undefined || !(typeof payload === 'string' || Buffer.isBuffer(payload))) return done()

  // A length that the handler set is that of the body before the callbacks.
  reply.removeHeader('content-length')
  // To Fastify, a rejection without a reason would be a success.
  const fail = (error: unknown): void => done((error as Error) || new Error('A body callback failed', { cause: error }))
  let body: string | Buffer = payload
  const finished = each(callbacks, (callback) =>
    andThen(callback(body as string), (result) => {
      if (typeof result === 'string' || Buffer.isBuffer(result)) body = result
      else if (result instanceof Uint8Array) body = Buffer.from(result)
      else throw badArgument("A body callback's result", 'a string or a Buffer', result)
    }),
  )
  if (finished instanceof Promise)
    finished.then(() => done(null, body), fail).catch((error: unknown) => reply.log.error({ err: error }))
  else done(null, body)
}
