import type { FastifyReply } from 'fastify'
import { scheduleCallbacks } from './body-callbacks.js'
import type { Exchange } from './exchange.js'

/**
 * The reply, for user code. Behind an asynchronous hook `reply.sent` stays false for a while after `send`, so the call
 * itself has to be noticed: otherwise a handler would run after its middleware had refused the request.
 */
export function watchedReply(exchange: Exchange): FastifyReply {
  const { reply } = exchange
  if (Object.hasOwn(reply, 'send')) return reply

  const send = reply.send.bind(reply)
  const watched: FastifyReply['send'] = (...payload) => {
    if (!exchange.closed && reply === exchange.reply) {
      if (exchange.signal !== undefined) return reply
      exchange.taken = true
      scheduleCallbacks(exchange)
    }
    return send(...payload)
  }
  reply.send = watched
  return reply
}
