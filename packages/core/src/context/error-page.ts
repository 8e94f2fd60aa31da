import { STATUS_CODES } from 'node:http'
import { inspect } from 'node:util'
import { andThen, type Eventually } from '../base/eventually.js'
import { isErrorStatus } from '../extension/error-handlers.js'
import { cancelCallbacks } from '../exchange/body-callbacks.js'
import type { Exchange } from '../exchange/exchange.js'
import { isSendable } from '../http/headers.js'
import { html, type Html } from '../http/html.js'
import { HTML } from '../exchange/output.js'
import { negotiate } from './request.js'
import { inLayout } from './views.js'

interface HttpError extends Error {
  code?: unknown
  status?: unknown
  statusCode?: unknown
  headers?: Record<string, string>
}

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

/** Plugins such as @fastify/rate-limit throw plain objects that are meant to be the response. */
const thrownObjects = new WeakMap<Error, object>()

export function asError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown
  if (typeof thrown !== 'object' || thrown === null) return new Error(String(thrown), { cause: thrown })
  const error = Object.assign(new Error(inspect(thrown), { cause: thrown }), thrown)
  thrownObjects.set(error, thrown)
  return error
}

export function statusOf({ statusCode, status }: HttpError, otherwise: number): number {
  return [statusCode, status, otherwise].find(isErrorStatus) ?? 500
}

/** Drops the response so far, bar the headers that still hold. */
export function startOver(exchange: Exchange, status: number): void {
  const { reply, output } = exchange
  if (output.locked) return
  for (const name of STALE_HEADERS) reply.removeHeader(name)
  // A bad header that was set through Fastify may be what failed, and would fail the error's response too.
  for (const [name, value] of Object.entries(reply.getHeaders())) if (!isSendable(name, value)) reply.removeHeader(name)
  if (/max-age|public/.test(String(reply.getHeader('cache-control')))) reply.removeHeader('cache-control')
  output.replace(undefined, undefined)
  output.callbacks = undefined
  cancelCallbacks(reply)
  exchange.unfound = false
  reply.raw.statusCode = status
}

/** Readies the response for an error, and logs it unless that has been done. */
export function beginError(exchange: Exchange, error: HttpError): void {
  const { reply } = exchange
  startOver(exchange, statusOf(error, reply.statusCode))
  if (typeof error.headers === 'object' && error.headers !== null && exchange.reported !== error)
    reply.headers(error.headers)
  report(exchange, error, reply.statusCode)
}

export function report(exchange: Exchange, error: Error, status: number): void {
  if (exchange.reported === error) return
  exchange.reported = error
  const { request, reply } = exchange
  if (exchange.settings.logErrors) {
    if (status >= 500) request.log.error({ req: request, res: reply, err: error }, error.message)
    else request.log.info({ res: reply, err: error }, error.message)
  }
  if (exchange.shared.events.heard) exchange.emit('flight.error', error)
}

/** The default answer to an error: a page for a browser, and Fastify's JSON for any other client. */
export function writeError(exchange: Exchange, error: HttpError, withLayout: boolean): Eventually<void> {
  const { request, reply, output, settings } = exchange
  const statusCode = reply.statusCode
  const title = STATUS_CODES[statusCode] ?? 'Error'
  const open = statusCode < 500 || settings.debug
  const message = open ? error.message : title
  const stack = statusCode >= 500 && settings.debug ? error.stack : undefined

  if (negotiate(request, ['application/json', 'text/html']) !== 'text/html') {
    const code = open && typeof error.code === 'string' ? error.code : undefined
    return output.json((open && thrownObjects.get(error)) || { statusCode, code, error: title, message, stack })
  }
  const heading = `${statusCode} ${title}`
  const detail = [message !== title && html`<p>${message}</p>`, stack !== undefined && html`<pre>${stack}</pre>`]
  const content = html`<h1>${heading}</h1>
    ${detail}`
  return andThen(withLayout ? inLayout(exchange, content.toString(), heading) : undefined, (page) =>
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
