import type { FastifyReply } from 'fastify'
import { adopt, discard } from '../fastify/payload.js'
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
  const watched: FastifyReply['send'] = (...args) => {
    const [payload] = args as unknown[]
    // Our own response goes through this method too.
    const isOurs = exchange.isDone || (exchange.isStreaming && payload === exchange.live!.stream)
    if (isOurs || admits(exchange, payload)) return send(...args)
    discard(payload)
    return reply
  }
  reply.send = watched
  // A reply settles once it is sent. Code that may no longer send it would wait for ever, and hold the response up.
  const then = reply.then.bind(reply)
  const watchedThen: FastifyReply['then'] = (fulfilled, rejected) =>
    isOverruled(exchange) ? fulfilled() : then(fulfilled, rejected)
  // oxlint-disable-next-line unicorn/no-thenable -- a reply is a thenable already
  reply.then = watchedThen
  return reply
}

function admits(exchange: Exchange, payload: unknown): boolean {
  // A timeout is sent as an error, and must get through whatever the handler has done.
  if (!(payload instanceof Error)) {
    // A second response cannot follow a stream that has begun, and the first must not look whole.
    if (exchange.isStreaming) exchange.reply.raw.destroy()
    if (exchange.isStreaming || isOverruled(exchange)) return false
    adopt(payload)
    scheduleCallbacks(exchange)
  }
  exchange.leaveToUser()
  return true
}

function isOverruled(exchange: Exchange): boolean {
  return exchange.isInterrupted || exchange.isMuted
}
