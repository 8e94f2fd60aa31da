import type { FastifyBaseLogger, FastifyReply, FastifyRequest, FlightContextExtensions } from 'fastify'
import type { Engine } from '../engine.js'
import { CannotPass, MethodNotAllowed } from '../errors.js'
import type { Eventually } from '../eventually.js'
import { refusePromise } from '../extension/filters.js'
import type { UrlParams } from '../pattern/build-url.js'
import type { Params } from '../pattern/params.js'
import type { Router } from '../routing/router.js'
import type {
  EventArguments,
  FlightEvents,
  FlightMethods,
  FlightVariables,
  NameIn,
  Originals,
  VariableOf,
} from '../types/extension.js'
import { asError, writeError } from './error-page.js'
import { INTERRUPT, type Exchange } from './exchange.js'
import { kExchange } from './exchange-key.js'
import type { Html } from './html.js'
import { watchedReply } from './own-reply.js'
import { locationOf } from './redirect.js'
import { Request } from './request.js'
import { Response } from './response.js'
import { acceptResult } from './result.js'
import { paramsOf, routeInfoOf, type RouteInfo } from './route-info.js'

export type { RouteInfo }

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
export type ContextHelpers = Pick<
  ContextBase,
  | 'start'
  | 'write'
  | 'json'
  | 'jsonHalt'
  | 'redirect'
  | 'halt'
  | 'stop'
  | 'pass'
  | 'notFound'
  | 'methodNotFound'
  | 'error'
>

/** The built-in behaviour. Each engine subclasses it, and `helpers.ts` puts ordering, mappings and filters around it. */
export class ContextBase<RouteParams = Params> {
  /** @internal */
  readonly [kExchange]: Exchange

  /** @internal */
  constructor(exchange: Exchange) {
    this[kExchange] = exchange
  }

  /** Fastify's request. */
  get req(): FastifyRequest {
    return this[kExchange].request
  }

  /** Fastify's reply. */
  get reply(): FastifyReply {
    return watchedReply(this[kExchange])
  }

  /** The request's logger. */
  get log(): FastifyBaseLogger {
    return this[kExchange].request.log
  }

  /** The engine. */
  get app(): Engine {
    const { request, shared } = this[kExchange]
    return shared.engineFor(request.server)
  }

  /** The route's parameters by name, as text. What a schema has coerced is in `ctx.req.params`. */
  get params(): RouteParams {
    return paramsOf(this[kExchange]) as RouteParams
  }

  /** The route that matched. For an unmatched URL, its pattern and its methods are empty. */
  get route(): RouteInfo<RouteParams> {
    return routeInfoOf(this[kExchange]) as RouteInfo<RouteParams>
  }

  get request(): Request {
    return (this[kExchange].flightRequest ??= build(this[kExchange], 'request', Request))
  }

  get response(): Response {
    return (this[kExchange].flightResponse ??= build(this[kExchange], 'response', Response))
  }

  /** All variables. */
  get(): Record<string, unknown>
  /** A variable: this request's, or else the application's. */
  get<Name extends NameIn<FlightVariables>>(name: Name): VariableOf<Name> | undefined
  get(name?: string): unknown {
    return this[kExchange].variables.get(name)
  }

  /** Sets a variable for this request. */
  set<Name extends NameIn<FlightVariables>>(name: Name, value: VariableOf<Name>): void
  set(variables: Partial<FlightVariables> & Record<string, unknown>): void
  set(name: unknown, value?: unknown): void {
    this[kExchange].requestVariables.set(name, value)
  }

  has(name: NameIn<FlightVariables>): boolean {
    return this[kExchange].variables.has(name)
  }

  /** Hides a variable from this request; with no name, all of them. */
  clear(name?: NameIn<FlightVariables>): void {
    this[kExchange].requestVariables.clear(name)
  }

  /** The URL of the route with this alias. The current route's parameters are the defaults. */
  getUrl(alias: string, params: UrlParams = {}): string {
    const exchange = this[kExchange]
    return exchange.shared.routes.aliases.url(alias, { ...paramsOf(exchange), ...params }, exchange.settings.baseUrl)
  }

  /** Calls the event's listeners, with this context as their `this`. It gives a promise if one of them does. */
  triggerEvent<Name extends NameIn<FlightEvents>>(
    name: Name,
    ...args: EventArguments<Name, unknown[]>
  ): Eventually<void> {
    return this[kExchange].shared.events.trigger(this, name, args)
  }

  router(): Router {
    return this.app.router()
  }

  /** The handling of this request. It is there to be filtered or mapped; the framework calls it. */
  start(): Eventually<void> {
    const exchange = this[kExchange]
    const { work } = exchange
    exchange.work = undefined
    return work?.(exchange)
  }

  /**
   * Adds to the body, unescaped and as `text/html` by default, like PHP's `echo`. On a streamed route, await it: that
   * waits for a slow client, and ends the handler if the client has gone.
   */
  write(text: string | number | Html | Uint8Array): void {
    const exchange = this[kExchange]
    this.response.write(text)
    if (exchange.live === undefined) return
    if (!exchange.live.abandoned) return exchange.live.drained() as void
    exchange.interrupt('halt')
    return Promise.reject(INTERRUPT) as unknown as void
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

  /** Answers with a redirect. A path is put under the base URL, unless it is there already. */
  redirect(url: string | URL, status = 303): void {
    const exchange = this[kExchange]
    const location = locationOf(url, exchange.settings.baseUrl)
    this.response.status(status).header('location', location)
    exchange.output.replace(undefined, undefined)
    if (exchange.shared.events.heard) exchange.emit('flight.redirect', location, status)
  }

  /** Stops the handler and drops the body so far. The headers stay, and `message` is sent as a returned value would be. */
  halt(status = 200, message?: unknown): never {
    const exchange = this[kExchange]
    this.response.status(status)
    exchange.output.replace(undefined, undefined)
    exchange.unfound = false
    return acceptResult(exchange, message) as never
  }

  /** Stops the handler, and sends what has been written. */
  stop(status?: number): never {
    if (status !== undefined) this.response.status(status)
    return undefined as never
  }

  /** Stops the handler, and goes on to the next route that matches. */
  pass(): never {
    if (!this[kExchange].passable) throw new CannotPass('only a handler or its middleware can')
    return undefined as never
  }

  /** Answers as for an unmatched URL. */
  notFound(): void {
    this[kExchange].unfound = true
  }

  /** Answers with a 405 and the methods that this path has. */
  methodNotFound(): void {
    const exchange = this[kExchange]
    writeError(exchange, new MethodNotAllowed(exchange.request.method, exchange.reply.getHeader('allow')))
  }

  /** Answers with the error, as if it had been thrown. A 5xx shows no detail unless `debug` is on. */
  error(error: Error): void {
    writeError(this[kExchange], asError(error))
  }
}

function build<Built>(
  { ctx, shared }: Exchange,
  name: 'request' | 'response',
  Default: new (ctx: Context) => Built,
): Built {
  const service = shared.replacements[name]
  return service ? (refusePromise(service.build(ctx), `The set-up of "${name}"`) as Built) : new Default(ctx)
}
