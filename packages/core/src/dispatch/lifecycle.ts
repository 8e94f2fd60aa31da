import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Done } from '../fastify/internals.js'
import { ambient } from '../context/ambient.js'
import { arrivalOf } from '../exchange/arrival.js'
import type { Context } from '../context/context.js'
import { asError } from '../context/error-page.js'
import { Exchange } from '../exchange/exchange.js'
import { overrideInBody } from '../input/method-override.js'
import { isBodyless } from '../routing/mount.js'
import { endpointOf } from '../routing/search.js'
import type { Shared } from '../shared.js'
import { isDirect, serve, serveError, serveRoute, takeOver } from './serve.js'
import { nothing, step } from './step.js'

/** The functions through which Fastify hands the requests of Flight routes to one engine. */
export class Lifecycle {
  readonly #shared: () => Shared
  readonly #Context: new (exchange: Exchange) => Context

  constructor(shared: () => Shared, Ctx: new (exchange: Exchange) => Context) {
    this.#shared = shared
    this.#Context = Ctx
  }

  /** The first onRequest hook, under the `ambient` option. */
  readonly enterAmbient = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    ambient.run(this.exchange(request, reply).ctx, done)
  }

  /** The last preValidation hook of a route that has validation or preHandler hooks: middleware runs ahead of those. */
  readonly gate = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    const exchange = this.exchange(request, reply)
    if (hasNothingAhead(exchange)) {
      defaultBody(request)
      return done()
    }
    exchange.gate = done
    proceed(exchange)
  }

  readonly handler = (request: FastifyRequest, reply: FastifyReply): FastifyReply | undefined => {
    const exchange = this.exchange(request, reply)
    const { wrapped } = endpointOf(exchange.match!, request.method)
    proceed(exchange)
    // An asynchronous wrapper that got nothing back would have Fastify send an empty response.
    return wrapped && !reply.sent ? reply : undefined
  }

  readonly errorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const exchange = this.exchange(request, reply)
    if (exchange.settings.handleErrors) return serveError(exchange, error)
    const failure = asError(error)
    exchange.reported = failure
    takeOver(exchange, failure)
    exchange.close()
    reply.send(failure)
  }

  /** The request's exchange, which is made when it is first needed. */
  exchange(request: FastifyRequest, reply: FastifyReply): Exchange {
    const arrival = arrivalOf(request)!
    if (arrival.exchange !== undefined) return arrival.exchange
    const shared = this.#shared()
    if (shared.defaults.headers !== undefined) reply.headers(shared.defaults.headers)
    return (arrival.exchange = new Exchange(shared, this.#Context, reply, arrival))
  }
}

/** Whether nothing of ours comes before validation, so that the request can wait for the handler to be taken up. */
function hasNothingAhead(exchange: Exchange): boolean {
  const { resume, arrival } = exchange
  return resume === undefined && arrival.refusal === undefined && !arrival.formUnseen && isDirect(exchange)
}

function defaultBody(request: FastifyRequest): void {
  if (request.body === undefined && !isBodyless(request.method)) request.body = {}
}

function proceed(exchange: Exchange): void {
  const { request, arrival } = exchange
  defaultBody(request)
  if (exchange.resume !== undefined) exchange.resume()
  else if (arrival.refusal !== undefined) exchange.reply.send(arrival.refusal)
  else if (arrival.formUnseen) serveForm(exchange)
  else serveRoute(exchange)
}

/** A form that asks to delete must not be taken for one that creates. */
function serveForm(exchange: Exchange): void {
  const { request } = exchange
  const target = overrideInBody(request.body)
  if (target === undefined) return serveRoute(exchange)
  request.raw.method = target
  serve(exchange, () => step(exchange, ({ ctx }) => ctx.methodNotFound(), nothing))
}
