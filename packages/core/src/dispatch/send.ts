import { withoutBody } from '../fastify/head.js'
import { nextErrorHandler, notFoundContext, routeContext, variantOf } from '../fastify/internals.js'
import { discard } from '../fastify/payload.js'
import { scheduleCallbacks } from '../exchange/body-callbacks.js'
import type { Exchange } from '../exchange/exchange.js'
import { JSON_TYPE } from '../exchange/output.js'
import { moveTo } from './pass.js'
import { endStreaming } from './stream.js'

/** Hands the response to Fastify. Body callbacks are left out for an error's. */
export function send(exchange: Exchange, withCallbacks: boolean): void {
  const { reply, written, live } = exchange
  exchange.release()
  exchange.close()
  if (live !== undefined) return endStreaming(exchange, live)
  if (exchange.taken || reply.sent) return discard(written?.body)

  const body = written?.body
  if (body === undefined && exchange.unfound && reply.statusCode === 404) return toNotFoundHandler(exchange)
  if (withCallbacks) scheduleCallbacks(exchange)

  const type = written?.type
  if (type === undefined || body === undefined) return void reply.send(body)
  const given = reply.getHeader('content-type')
  const data = type === JSON_TYPE && typeof body === 'object' && !(body instanceof Uint8Array)
  // For data, JSON is Fastify's default as well, and leaving it to Fastify saves it parsing the type.
  if (given === undefined && !data) reply.type(type)
  // Fastify serialises data only under a JSON type.
  reply.send(data && given !== undefined && !String(given).includes('json') ? written!.text() : body)
}

const withoutHooks = variantOf(() => ({ onSend: null, preSerialization: null }))

/**
 * Sends an error's response. The hook that failed may fail again, and Fastify's next error handler would then show the
 * message. So `failed` takes its place, and what that sends passes no hook.
 */
export function sendError(exchange: Exchange, failed: (exchange: Exchange, error: unknown) => void): void {
  const { request, reply } = exchange
  const next = nextErrorHandler.get(reply)
  if (typeof next === 'object' && next !== null) {
    const func = (error: unknown): void => {
      const context = withoutHooks(routeContext.get(request))
      routeContext.set(request, request.method === 'HEAD' ? withoutBody(context) : context)
      failed(exchange, error)
    }
    nextErrorHandler.set(reply, Object.assign(Object.create(next) as object, { func }))
  }
  send(exchange, false)
}

/** The usual end of a request: the handler returned plain data and did nothing else, so Fastify can have it as it is. */
export function sendIfOnlyData(exchange: Exchange, result: unknown): boolean {
  const { reply, written, signal, taken, shared } = exchange
  if (written !== undefined || signal !== undefined || taken || shared.defaults.callbacks !== undefined) return false
  if (typeof result !== 'object' || result === null || (result.constructor !== Object && !Array.isArray(result)))
    return false
  if (reply.sent || reply.hasHeader('content-type')) return false
  exchange.passable = false
  exchange.close()
  reply.send(result)
  return true
}

/** The host's handler for the URL's prefix, or Fastify's own. */
function toNotFoundHandler(exchange: Exchange): void {
  const { request, reply, gate } = exchange
  // That handler chooses its own status: one that serves a single-page application leaves it at 200.
  reply.raw.statusCode = 200
  if (exchange.match === undefined) return gate!()

  const own = notFoundContext.get(routeContext.get(request))
  const byUrl = exchange.shared.routers.notFound.find(request.method, request.url)
  if (byUrl?.store && byUrl.store.server.prefix.length > own.server.prefix.length) moveTo(exchange, byUrl)
  else reply.callNotFound()
}
