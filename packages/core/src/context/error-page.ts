import { STATUS_CODES } from 'node:http'
import { andThen, type Eventually } from '../base/eventually.js'
import { cancelCallbacks } from '../exchange/body-callbacks.js'
import type { Exchange } from '../exchange/exchange.js'
import { HTML } from '../exchange/output.js'
import { isSilent } from '../fastify/logging.js'
import { dropOwnSerializer, errorSerializerOf, setHeaders } from '../fastify/replies.js'
import { statusOf, thrownObjectOf, type HttpError } from '../http/failures.js'
import { isSendable } from '../http/headers.js'
import { html, type Html } from '../http/html.js'
import { prefersHtml } from '../http/negotiate.js'
import { inLayout } from './views.js'

/** Headers about a body that an error has replaced. */
const STALE_HEADERS = [
  'content-type',
  'content-length',
  'content-encoding',
  'content-disposition',
  'content-range',
  'etag',
  'last-modified',
  'expires',
]
const CACHE_HEADERS = ['cache-control', 'cdn-cache-control', 'surrogate-control']
/** `no-store` overrules the rest, such as the `max-age=0` that often stands beside it. */
const ALLOWS_CACHING = /^(?!.*no-store).*(?:max-?age|public|immutable|stale-)/i

/** Drops the response so far, bar the headers that still hold. */
export function startOver(exchange: Exchange, status: number): void {
  const { reply, output } = exchange
  if (output.isClosed) return
  for (const name of STALE_HEADERS) reply.removeHeader(name)
  // A bad header that was set through Fastify may be what failed, and would fail the error's response too.
  for (const [name, value] of Object.entries(reply.getHeaders())) if (!isSendable(name, value)) reply.removeHeader(name)
  for (const name of CACHE_HEADERS) if (ALLOWS_CACHING.test(String(reply.getHeader(name)))) reply.removeHeader(name)
  // The serializer went with the content type.
  dropOwnSerializer(reply)
  output.replace(undefined, undefined)
  output.dropCallbacks()
  cancelCallbacks(reply)
  exchange.replaceAnswer()
  reply.raw.statusCode = status
}

/** Readies the response for an error, and logs it unless that has been done. */
export function beginError(exchange: Exchange, error: HttpError): void {
  const { reply } = exchange
  startOver(exchange, statusOf(error, reply.statusCode))
  if (typeof error.headers === 'object' && error.headers !== null && exchange.reported !== error)
    setHeaders(reply, error.headers)
  report(exchange, error, reply.statusCode)
}

export function report(exchange: Exchange, error: Error, status: number): void {
  if (exchange.reported === error) return
  exchange.markReported(error)
  const { request, reply } = exchange
  if (exchange.settings.logErrors) {
    if (status < 500) request.log.info({ res: reply, err: error }, error.message)
    else if (!isSilent(request.log)) request.log.error({ req: request, res: reply, err: error }, error.message)
    // The route's URL stands for the request's, which may hold a secret.
    else console.error('%s %s failed:', request.method, request.routeOptions.url ?? 'of an unknown URL', error)
  }
  if (exchange.shared.events.hasListeners) exchange.emit('flight.error', error)
}

/**
 * The default answer to an error: a page for a browser, and Fastify's JSON for any other client.
 *
 * @param plain Leaves out the layout and the response schema, which may be what failed.
 */
export function writeError(exchange: Exchange, error: HttpError, plain: boolean): Eventually<void> {
  const { request, reply, output, settings } = exchange
  const statusCode = reply.statusCode
  const title = STATUS_CODES[statusCode] ?? 'Error'
  const open = statusCode < 500 || settings.debug || error.expose === true
  const message = open ? error.message : title
  const stack = statusCode >= 500 && settings.debug ? error.stack : undefined

  if (!prefersHtml(request.headers)) {
    const thrown = open ? thrownObjectOf(error) : undefined
    if (thrown !== undefined) return output.jsonBody(plain ? JSON.stringify(thrown) : thrown)
    const code = open && typeof error.code === 'string' ? error.code : undefined
    const fields = { statusCode, code, error: title, message, stack }
    // As in Fastify, the body goes as text, which preSerialization hooks do not see, and a schema finds in it the
    // fields of the error that it lists.
    const serialize = plain ? undefined : errorSerializerOf(reply)
    return output.jsonBody(
      serialize ? serialize(Object.setPrototypeOf(fields, error) as object) : JSON.stringify(fields),
    )
  }
  const heading = `${statusCode} ${title}`
  const detail = [message !== title && html`<p>${message}</p>`, stack !== undefined && html`<pre>${stack}</pre>`]
  const content = html`<h1>${heading}</h1>
    ${detail}`
  return andThen(plain ? undefined : inLayout(exchange, content.toString(), heading), (page) =>
    output.replace(page ?? plainPage(heading, content), HTML),
  )
}

function plainPage(title: string, content: Html): string {
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${title}</title>
      ${content}
    </html>`.toString()
}
