import type { FastifyReply, FastifyRequest } from 'fastify'
import { createError } from '@fastify/error'
import { recordOf } from './hook-record.js'
import type { Decorated, RouteContext } from './internals.js'
import { flushCookies } from './neighbours.js'
import { abortController, routeContext, timeoutTimer } from './private-fields.js'
import { recording } from './recording.js'

/** The same as Fastify's own, so that an error handler cannot tell which of the two timers ran out. */
const HandlerTimeout = createError('FST_ERR_HANDLER_TIMEOUT', "Request timed out after %s ms on route '%s'", 503)

const timers = new WeakMap<FastifyRequest, NodeJS.Timeout>()

/**
 * Makes a request and its reply those of another route, as `reply.callNotFound()` does, and of that route's scope.
 *
 * @param isAnswering Whether a response is on its way already, which a timeout must leave alone.
 */
export function switchContext(reply: FastifyReply, to: RouteContext, isAnswering: () => boolean): void {
  const { request } = reply
  const from = routeContext.get(request)
  if (from.server !== to.server) {
    flushCookies(reply)
    // A recording request keeps its `params`, `query` and `body` behind the accessors of its class.
    const needsAccessors = recordOf(request) !== undefined && !Object.hasOwn(to.Request.prototype, 'params')
    redecorate(request, from.Request, needsAccessors ? recording(to.Request) : to.Request)
    redecorate(reply, from.Reply, to.Reply)
  }
  routeContext.set(request, to)
  if (from.handlerTimeout !== to.handlerTimeout) resetTimeout(reply, from, to, isAnswering)
  if (to.logLevel !== from.logLevel || to.logSerializers !== from.logSerializers) {
    const level = to.logLevel || to.server.log.level
    request.log = reply.log = request.log.child({}, { level, serializers: to.logSerializers })
  }
}

/** A decoration that nothing has set gets the new scope's starting value. One that was set stays. */
function redecorate(target: object, from: Decorated, to: Decorated): void {
  if (Object.getPrototypeOf(target) === to.prototype) return
  Object.setPrototypeOf(target, to.prototype)
  const fields = target as Record<string | symbol, unknown>
  const earlier = new Map(from.props.map(({ key, value }) => [key, value]))
  const later = new Map(to.props.map(({ key, value }) => [key, value]))
  for (const [key, value] of earlier) if (!later.has(key) && fields[key] === value) delete fields[key]
  for (const [key, value] of later) if (fields[key] === earlier.get(key)) fields[key] = value
}

/** The new route's `handlerTimeout` counts from the start of the request. */
function resetTimeout(reply: FastifyReply, from: RouteContext, to: RouteContext, isAnswering: () => boolean): void {
  const { request } = reply
  if (from.handlerTimeout) clearTimeout(timers.get(request) ?? timeoutTimer.get(request) ?? undefined)
  const limit = to.handlerTimeout
  if (!limit) return

  // Asking for the signal makes its controller.
  const { signal } = request
  const controller = abortController.get(request)
  function expire(): void {
    if (reply.sent) return
    const error = new HandlerTimeout(limit, to.config.url)
    if (!signal.aborted) controller.abort(error)
    if (reply.sent) return
    if (reply.raw.headersSent) reply.raw.destroy(error)
    else if (!isAnswering()) reply.send(error)
  }
  const timer = setTimeout(expire, Math.max(limit - reply.elapsedTime, 0))
  timers.set(request, timer)
  reply.raw.once('close', () => clearTimeout(timer))
}
