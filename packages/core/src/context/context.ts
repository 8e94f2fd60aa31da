import type { FastifyRequest, FlightContextExtensions } from 'fastify'
import { badArgument, CannotPass, httpError, MethodNotAllowed, NotFound } from '../base/errors.js'
import type { Eventually } from '../base/eventually.js'
import type { Exchange } from '../exchange/exchange.js'
import { runAsHelper } from '../exchange/helper-scope.js'
import type { Shared } from '../exchange/shared.js'
import { isErrorStatus, type Handler } from '../extension/error-handlers.js'
import { checkDate, checkTag, entityTag } from '../http/conditional.js'
import { httpDate, toUnixTime, type Time } from '../http/expires.js'
import { asError } from '../http/failures.js'
import type { Html } from '../http/html.js'
import { callbackName, JAVASCRIPT, padded } from '../http/jsonp.js'
import { prefersHtml } from '../http/negotiate.js'
import { locationOf } from '../http/redirect.js'
import type { Params } from '../pattern/params.js'
import { ContextState } from './context-state.js'
import { sendFile, type DownloadOptions } from './download.js'
import { writeError } from './error-page.js'
import { kExchange } from './exchange-key.js'
import type { ConditionArguments, FlightConditions, FlightMethods, NameIn, Originals } from './extension-types.js'
import { acceptResult } from './result.js'
import { checkPreconditions } from './validators.js'
import { render } from './views.js'

export interface JsonOptions {
  /** Indents the text. */
  pretty?: boolean | undefined
  /** `false` if `data` is JSON text already. */
  encode?: boolean | undefined
}

/**
 * One request: what came in, what goes out, and the helpers between. All that is set here belongs to this request alone.
 *
 * @example
 * app.flight.get('/old', (ctx) => ctx.redirect('/new'))
 */
export interface Context<RouteParams = Params>
  extends
    ContextBase<RouteParams>,
    Originals<ContextHelpers & Pick<ContextBase, 'getUrl' | 'triggerEvent'>>,
    FlightMethods,
    FlightContextExtensions {}

/** The built-in methods that work only in a request. */
export type ContextHelpers = Omit<ContextBase, keyof ContextState<Params> | 'render'> &
  Pick<FlightContextExtensions, Extract<keyof FlightContextExtensions, 'render'>>

/** The built-in behaviour. Each engine subclasses it, and `helpers.ts` puts ordering, mappings and filters around it. */
export class ContextBase<RouteParams = Params> extends ContextState<RouteParams> {
  /** The handling of this request. It is there to be filtered or mapped; the framework calls it. */
  start(): Eventually<void> {
    return this[kExchange].runStart()
  }

  /**
   * Adds to the body, unescaped and as `text/html` by default, like PHP's `echo`. On a streamed route, await it: that
   * waits for a slow client, and ends the handler if the client has gone.
   *
   * @param overwrite `true` drops the body so far.
   */
  write(text: string | number | Html | Uint8Array, overwrite?: unknown): void | PromiseLike<void> {
    const { response } = this
    if (overwrite === true) response.write(text, true)
    else response.write(text)
    return this[kExchange].live?.drained()
  }

  /** Makes `data` the body, as JSON through the route's response schema. */
  json(data: unknown, status?: number, { pretty = false, encode = true }: JsonOptions = {}): void {
    const { output } = this[kExchange]
    if (status !== undefined) this.response.status(status)
    if (encode && !pretty) return output.json(data)
    const text = encode ? output.serialize(data) : String(data)
    output.jsonBody(pretty ? JSON.stringify(JSON.parse(text), null, 4) : text)
  }

  /** `json`, and then stops the handler. */
  jsonHalt(data: unknown, status?: number, options?: JsonOptions): never {
    return this.json(data, status, options) as never
  }

  /** Answers with a script that calls the function named in the query parameter. A bad name is a 400. */
  jsonp(data: unknown, parameter = 'jsonp', status?: number): void {
    const { output } = this[kExchange]
    const callback = callbackName(this.request.query, parameter)
    if (status !== undefined) this.response.status(status)
    this.response.header({ 'content-type': JAVASCRIPT, 'x-content-type-options': 'nosniff' })
    output.replace(padded(callback, output.serialize(data)), JAVASCRIPT)
  }

  /**
   * Answers with a file to save, streamed and with ranges. A missing file, or a path with `..` in it, is a 404.
   *
   * @example
   * app.flight.get('/reports/@file', (ctx, file) => ctx.download(file, { root: 'reports' }))
   */
  download(path: string, options: DownloadOptions): PromiseLike<void>
  download(path: string, name?: string, options?: DownloadOptions): PromiseLike<void>
  download(path: string, name?: string | DownloadOptions, options?: DownloadOptions): PromiseLike<void> {
    if (typeof name === 'object' && name !== null) return sendFile(this[kExchange], path, undefined, name.root)
    return sendFile(this[kExchange], path, name ?? undefined, options?.root)
  }

  /** Sets `ETag`, and stops the handler with a 304 if the client has this version, or a 412 if it expects another. */
  etag(id: string | number, kind: 'strong' | 'weak' = 'strong'): void {
    const tag = entityTag(id, kind)
    this.response.header('etag', tag)
    checkPreconditions(this[kExchange], 'etag', () => checkTag(this.req, tag))
  }

  /** Sets `Last-Modified`, and stops the handler as `etag` does. */
  lastModified(time: Time): void {
    const seconds = toUnixTime(time, 'The time given to lastModified()')
    this.response.header('last-modified', httpDate(seconds))
    checkPreconditions(this[kExchange], 'lastModified', () =>
      checkDate(this.req, seconds, this[kExchange].reply.hasHeader('etag')),
    )
  }

  /** @internal Its type comes with the views plugin. */
  render(...args: unknown[]): Eventually<void> {
    return render(this[kExchange], args)
  }

  /** Answers with a redirect, and nothing that the handler writes afterwards is sent. A path is put under the base URL, unless it is there already. */
  redirect(url: string | URL, status = 303): void {
    const exchange = this[kExchange]
    const location = locationOf(url, exchange.settings.baseUrl)
    this.response.status(status).header('location', location)
    exchange.output.replace(undefined, undefined)
    if (exchange.shared.events.hasListeners) exchange.emit('flight.redirect', location, status)
  }

  /** Stops the handler and drops the body so far. The headers stay, and `message` is sent as a returned value would be. */
  halt(status = 200, message?: unknown): never {
    const exchange = this[kExchange]
    this.response.status(status)
    exchange.output.replace(undefined, undefined)
    exchange.replaceAnswer()
    return acceptResult(exchange, message) as never
  }

  /** Stops the handler, and sends what has been written. */
  stop(status?: number): never {
    if (status !== undefined) this.response.status(status)
    return undefined as never
  }

  /** Stops the handler, and goes on to the next route that matches. */
  pass(): never {
    if (!this[kExchange].canPass) throw new CannotPass('only a handler or its middleware can')
    return undefined as never
  }

  /**
   * Passes to the next route unless the condition holds.
   *
   * @example
   * ctx.condition('hostNameIs', 'admin.example.com')
   */
  condition<Name extends NameIn<FlightConditions>>(name: Name, ...args: ConditionArguments<Name, unknown[]>): void {
    if (!this[kExchange].shared.conditions.holds(this, name, args)) this.pass()
  }

  /** Throws an error with this status. */
  fail(status: number, message?: string): never
  /** Throws an error with the status 500. */
  fail(message: string): never
  fail(status: number | string, message?: string): never {
    if (typeof status === 'string') throw httpError(500, status)
    throw isErrorStatus(status)
      ? httpError(status, message)
      : badArgument('The status given to fail()', 'from 400 to 599', status)
  }

  /** Answers as for an unmatched URL: through `onError`, or else the host's not-found handler. */
  notFound(): void {
    const exchange = this[kExchange]
    const handler = errorHandlerFor(exchange, undefined, 404)
    if (handler === undefined && !wantsNotFoundPage(exchange.request, exchange.shared))
      return exchange.leaveToHostNotFound()
    return answer(exchange, handler, new NotFound(this.req.method, this.req.url))
  }

  /** Answers with a 405 and the methods that this path has. */
  methodNotFound(): void {
    const exchange = this[kExchange]
    const error = new MethodNotAllowed(exchange.request.method, exchange.reply.getHeader('allow'))
    return answer(exchange, errorHandlerFor(exchange, undefined, 405), error)
  }

  /** Answers with the error, as if it had been thrown. A 5xx shows no detail unless `debug` is on. */
  error(error: Error): void {
    const exchange = this[kExchange]
    return answer(exchange, errorHandlerFor(exchange, error, exchange.reply.statusCode), asError(error))
  }
}

export function contextOf(exchange: Exchange): Context {
  return exchange.ctx as Context
}

/** The `onError` handler of the route's groups, innermost first, or else the engine's. No error goes to a second one. */
export function errorHandlerFor(exchange: Exchange, error: Error | undefined, status: number): Handler | undefined {
  if (exchange.calledErrorHandler) return undefined
  for (const handlers of [...(exchange.match?.entry.route.errorHandlers ?? []), exchange.shared.errorHandlers]) {
    const handler = error === undefined ? handlers.forStatus(status) : handlers.forError(error, status)
    if (handler !== undefined) return handler
  }
  return undefined
}

/** A browser gets our page where it would otherwise get Fastify's own JSON. */
export function wantsNotFoundPage(request: FastifyRequest, { router }: Shared): boolean {
  return prefersHtml(request.headers) && router.notFound.isDefaultFor(request)
}

/** What the `onError` handler returns goes back to the caller, which takes it as a route's result. */
function answer(exchange: Exchange, handler: Handler | undefined, error: Error): void {
  if (handler === undefined) return writeError(exchange, error, false) as void
  exchange.markErrorHandlerCalled()
  return runAsHelper(exchange, false, () => handler(exchange.ctx, error)) as void
}
