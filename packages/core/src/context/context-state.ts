import type { FastifyBaseLogger, FastifyReply, FastifyRequest } from 'fastify'
import type { Engine } from '../api/engine.js'
import type { Router } from '../api/router.js'
import type { Eventually } from '../base/eventually.js'
import type { Exchange } from '../exchange/exchange.js'
import { watchedReply } from '../exchange/own-reply.js'
import { refusePromise } from '../extension/filters.js'
import type { UrlOptions } from '../http/query.js'
import type { UrlParams } from '../pattern/build-url.js'
import type { RouteInfo } from '../routing/route-info.js'
import type { Context } from './context.js'
import { kExchange } from './exchange-key.js'
import type {
  EventArguments,
  FlightEvents,
  FlightVariables,
  NameIn,
  VariableOf,
  VariablesToSet,
} from './extension-types.js'
import { Request } from './request.js'
import { Response } from './response.js'

const NO_PARAMS: UrlParams = {}
const kRequest = Symbol('flight.request')
const kResponse = Symbol('flight.response')

/** The part of `ctx` that tells about the request and the application. The part that answers is in `context.ts`. */
export class ContextState<RouteParams> {
  /** @internal */
  readonly [kExchange]: Exchange;
  /** @internal */
  [kRequest]: Request | undefined;
  /** @internal */
  [kResponse]: Response | undefined

  /** @internal */
  constructor(exchange: Exchange) {
    this[kExchange] = exchange
    this[kRequest] = this[kResponse] = undefined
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
    return shared.engineFor(request.server) as Engine
  }

  /** The route's parameters by name, as text. What a schema has coerced is in `ctx.req.params`. */
  get params(): RouteParams {
    return this[kExchange].params as RouteParams
  }

  /** The route that matched. For an unmatched URL, its pattern and its methods are empty. */
  get route(): RouteInfo<RouteParams> {
    return this[kExchange].routeInfo as RouteInfo<RouteParams>
  }

  get request(): Request {
    return (this[kRequest] ??= build(this[kExchange], 'request', Request))
  }

  get response(): Response {
    return (this[kResponse] ??= build(this[kExchange], 'response', Response))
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
  set(variables: VariablesToSet): void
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
  getUrl(alias: string, params: UrlParams = {}, options?: UrlOptions): string {
    const exchange = this[kExchange]
    // Spreading the route's parameters first would cost a new hidden class for each call on Node.js 20.
    const values = { ...NO_PARAMS, ...exchange.params, ...params }
    return exchange.shared.aliases.url(alias, values, options, exchange.settings.baseUrl)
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
}

function build<Built>(
  { ctx, shared }: Exchange,
  name: 'request' | 'response',
  Default: new (ctx: Context) => Built,
): Built {
  const service = shared.replacements[name]
  return service ? (refusePromise(service.build(ctx), `The set-up of "${name}"`) as Built) : new Default(ctx as Context)
}
