import type { Exchange } from '../exchange/exchange.js'
import { scheduleCallbacks } from '../exchange/body-callbacks.js'
import { JSON_TYPE } from '../exchange/output.js'
import { discard } from '../fastify/payload.js'
import { hasOwnSerializer } from '../fastify/replies.js'
import { endStreaming } from './stream.js'

/** Hands the response to Fastify. Body callbacks are left out for an error's. */
export function send(exchange: Exchange, withCallbacks: boolean): void {
  const { reply, written } = exchange
  exchange.finish()
  if (exchange.isStreaming) return endStreaming(exchange)
  const body = written?.body
  if (exchange.isSentByUser) return discard(body)
  if (body === undefined && exchange.isForHostNotFound && reply.statusCode === 404) return toNotFoundHandler(exchange)
  if (withCallbacks) scheduleCallbacks(exchange)

  const type = written?.type
  if (type === undefined || body === undefined) return void reply.send(body)
  const given = reply.getHeader('content-type')
  const isData = type === JSON_TYPE && typeof body !== 'string' && !(body instanceof Uint8Array)
  // For data, JSON is Fastify's default as well, and leaving it to Fastify saves it parsing the type.
  if (given === undefined && (!isData || hasOwnSerializer(reply))) reply.type(type)
  // Fastify serialises data only under a JSON type, or with a serializer of the reply's own.
  const needsText = isData && given !== undefined && !String(given).includes('json') && !hasOwnSerializer(reply)
  reply.send(needsText ? written!.text() : body)
}

/** The usual end of a request: the handler returned plain data and did nothing else, so Fastify can have it as it is. */
export function sendIfOnlyData(exchange: Exchange, result: unknown): boolean {
  const { reply } = exchange
  if (exchange.written !== undefined || exchange.shared.defaults.callbacks !== undefined) return false
  if (typeof result !== 'object' || result === null || (result.constructor !== Object && !Array.isArray(result)))
    return false
  if (exchange.isEnded || reply.hasHeader('content-type')) return false
  exchange.finish()
  reply.send(result)
  return true
}

/** The host's handler for the URL's prefix, or Fastify's own. */
function toNotFoundHandler(exchange: Exchange): void {
  const { reply, shared } = exchange
  // That handler chooses its own status: one that serves a single-page application leaves it at 200.
  reply.raw.statusCode = 200
  if (exchange.match === undefined) exchange.releaseFastify()
  else shared.router.notFound.call(reply, exchange.endpoint.fastify)
}
