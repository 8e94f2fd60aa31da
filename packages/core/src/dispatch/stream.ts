import type { Exchange } from '../exchange/exchange.js'
import type { LiveBody } from '../exchange/live-body.js'
import { isStream } from '../fastify/payload.js'
import { setHeaders } from '../fastify/replies.js'
import { checkStatus } from '../http/headers.js'

type Call = (exchange: Exchange) => unknown

// nginx would otherwise hold the response back until it is complete.
const UNBUFFERED = { 'x-accel-buffering': 'no' }

/**
 * From here on, each write goes to the client. The headers go with the first, so the handler can still set some.
 * Gives the function that calls the handler.
 */
export function beginStreaming(exchange: Exchange, callHandler: Call): Call {
  const { reply, output } = exchange
  const { status, ...headers } = exchange.route.streamed!
  if (!exchange.isStreaming) {
    setHeaders(reply, { ...UNBUFFERED, ...headers })
    if (status !== undefined) reply.raw.statusCode = checkStatus(Number(status))
  }
  const live = exchange.live ?? exchange.openLiveBody()

  function sink(chunk: string | Uint8Array): void {
    if (live.isClosed) return
    if (!exchange.isStreaming && !exchange.isSentByUser) sendHeaders(exchange, live, chunk.length === 0)
    if (!exchange.isStreaming) return live.abandon()
    flush(exchange, live)
    live.write(chunk)
  }
  output.streamTo(sink)

  return () => {
    const result = callHandler(exchange)
    return result instanceof Promise && result.constructor === Promise ? live.awaiter.follow(result) : result
  }
}

/** A streamed route that passes before it has written takes its headers and its status back. */
export function cancelStreaming(exchange: Exchange): void {
  const { reply } = exchange
  const { status, ...headers } = exchange.route.streamed!
  for (const [name, value] of Object.entries({ ...UNBUFFERED, ...headers }))
    if (reply.getHeader(name) === value) reply.removeHeader(name)
  if (reply.statusCode === Number(status)) reply.raw.statusCode = 200
  exchange.dropLiveBody()
}

export function endStreaming(exchange: Exchange): void {
  const live = exchange.live!
  flush(exchange, live)
  const { body } = exchange.output
  if (isStream(body)) live.endWith(body)
  else live.end()
}

function sendHeaders(exchange: Exchange, live: LiveBody, withoutChunk: boolean): void {
  const { reply, output } = exchange
  exchange.beginStream()
  output.sendType()
  // Node.js sends the headers with the first bytes. Fastify has set them by the time that it pipes.
  if (withoutChunk) reply.raw.once('pipe', () => reply.raw.flushHeaders())
  reply.send(live.stream)
}

/** Sends what was put in the body rather than written: by middleware, or as JSON. */
function flush({ output }: Exchange, live: LiveBody): void {
  const buffered = output.takeBuffered()
  if (buffered !== undefined) live.write(buffered)
}
