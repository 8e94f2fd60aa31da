import { finished } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { ForeignRoute, LateOverride } from '../base/errors.js'
import { ambient } from '../context/ambient.js'
import { contextOf } from '../context/context.js'
import { arrivalOf } from '../exchange/arrival.js'
import { Exchange, exchangeOfRequest, type ContextClass } from '../exchange/exchange.js'
import type { Shared } from '../exchange/shared.js'
import type { Done } from '../fastify/internals.js'
import { isTraced, setHeaders } from '../fastify/replies.js'
import { overrideInBody } from '../input/method-override.js'
import { isBodyless } from '../routing/endpoint.js'
import { recover } from './recover.js'
import { hasOnlyHandler, serveRoute, serveWith } from './serve.js'

/** The functions through which Fastify hands the requests of Flight routes to one engine. */
export class EntryPoints {
  readonly #shared: Shared
  readonly #Context: ContextClass

  constructor(shared: Shared, Context: ContextClass) {
    this.#shared = shared
    this.#Context = Context
  }

  /** The first onRequest hook, under the `ambient` option. */
  readonly enterAmbient = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    ambient.run(contextOf(this.exchange(request, reply)), done)
  }

  /** The last preValidation hook of a route that has validation or preHandler hooks: middleware runs ahead of those. */
  readonly beforeValidation = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    const exchange = this.exchange(request, reply)
    if (!exchange.isWaiting) return
    giveDefaultBody(exchange)
    if (!exchange.isParked && hasOnlyHandler(exchange)) return done()
    exchange.holdFastify(done)
    take(exchange)
  }

  /** What Fastify calls as the route's handler. */
  readonly dispatch = (request: FastifyRequest, reply: FastifyReply): Promise<void> | undefined => {
    const exchange = this.exchange(request, reply)
    // A hook may go on after a timeout has answered.
    if (!exchange.isWaiting) return undefined
    giveDefaultBody(exchange)
    if (isTraced()) return takeTraced(exchange)
    take(exchange)
    return undefined
  }

  /** The handler that `onRoute` hooks are shown. Only a wrapper of theirs calls it, from within `dispatch`. */
  readonly handler = (request: FastifyRequest): unknown => {
    const handler = exchangeOfRequest(request)?.wrappedHandler
    if (handler === undefined) throw new ForeignRoute(request.routeOptions.url)
    return handler()
  }

  readonly errorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    if (arrivalOf(request) === undefined) throw error
    recover(this.exchange(request, reply), error)
  }

  /** The request's exchange, which is made when it is first needed. */
  exchange(request: FastifyRequest, reply: FastifyReply): Exchange {
    const known = exchangeOfRequest(request)
    if (known !== undefined) return known
    const shared = this.#shared
    if (shared.defaults.headers !== undefined) setHeaders(reply, shared.defaults.headers)
    return new Exchange(shared, this.#Context, reply, arrivalOf(request)!)
  }
}

function giveDefaultBody(exchange: Exchange): void {
  const { request } = exchange
  if (request.body === undefined && !isBodyless(request.method) && !exchange.route.usesHostParsers) request.body = {}
}

function take(exchange: Exchange): void {
  if (exchange.isParked && exchange.arrival.refusal === undefined) exchange.wake()
  else if (exchange.arrival.isUsual) serveRoute(exchange)
  else serveUnusual(exchange)
}

/**
 * Fastify tells its diagnostics channel of an error only if the handler fails with it. We send the response ourselves,
 * so the promise is fulfilled only when that has gone, and Fastify finds nothing left to send.
 */
function takeTraced(exchange: Exchange): Promise<void> {
  return new Promise((resolve, reject) => {
    exchange.traceWith(reject)
    finished(exchange.reply.raw, () => {
      exchange.traceWith(undefined)
      resolve()
    })
    take(exchange)
  })
}

function serveUnusual(exchange: Exchange): void {
  const { request, reply, arrival } = exchange
  if (arrival.refusal !== undefined) return void reply.send(arrival.refusal)
  // A form that asks to delete must not be taken for one that creates.
  const target = arrival.methodInForm === 'none' ? undefined : overrideInBody(request.body)
  if (target === undefined) return serveRoute(exchange)
  if (arrival.methodInForm === 'beyondReach') return void reply.send(new LateOverride())
  request.raw.method = target
  serveWith(exchange, () => contextOf(exchange).methodNotFound())
}
