import { isStream } from '../fastify/payload.js'
import type { Exchange } from '../exchange/exchange.js'
import { checkStatus } from '../http/headers.js'
import { LiveBody } from '../exchange/live-body.js'
import type { Definition } from '../routing/definition.js'

/** From here on, each write goes to the client. The headers go with the first, so the handler can still set some. */
export function beginStreaming(exchange: Exchange, { status, ...headers }: NonNullable<Definition['streamed']>): void {
  const { output } = exchange
  // nginx would otherwise hold the response back until it is complete.
  exchange.reply.headers({ 'x-accel-buffering': 'no', ...headers })
  if (status !== undefined) exchange.reply.raw.statusCode = checkStatus(Number(status))

  function sink(chunk: string | Uint8Array): void {
    if (exchange.live === undefined) {
      const { reply } = exchange
      exchange.live = new LiveBody()
      exchange.closed = true
      output.typeSent = output.type !== undefined && !reply.hasHeader('content-type')
      if (output.typeSent) reply.type(output.type!)
      reply.send(exchange.live.stream)
    }
    flush(exchange, exchange.live)
    exchange.live.write(chunk)
  }
  output.sink = sink
}

export function endStreaming(exchange: Exchange, live: LiveBody): void {
  flush(exchange, live)
  const { body } = exchange.output
  if (isStream(body)) live.finishWith(body)
  else live.stream.end()
}

/** Sends what was put in the body rather than written: by middleware, or as JSON. */
function flush({ output }: Exchange, live: LiveBody): void {
  if (output.body === undefined || isStream(output.body)) return
  live.write(output.body instanceof Uint8Array ? output.body : output.text())
  output.body = undefined
}
