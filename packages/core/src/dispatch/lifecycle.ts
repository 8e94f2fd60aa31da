import type { FastifyReply, FastifyRequest } from 'fastify'
import { PathTooLong } from '../errors.js'
import type { Done, Find } from '../fastify/internals.js'
import { allowedMethods } from '../http/allow.js'
import { Arrival, arrivalOf, expect, setArrival } from '../http/arrival.js'
import type { Context } from '../http/context.js'
import { asError } from '../http/error-page.js'
import { Exchange } from '../http/exchange.js'
import { prefixTest } from '../pattern/prefix.js'
import type { Lookup } from '../routing/lookup.js'
import { endpointOf, handleOf } from '../routing/search.js'
import type { Shared } from '../shared.js'
import { serve, serveError, serveRoute, takeOver } from './serve.js'
import { nothing, step } from './step.js'

/** The functions through which Fastify hands requests to one engine. */
export class Lifecycle {
  readonly #shared: () => Shared
  readonly #Context: new (exchange: Exchange) => Context

  constructor(shared: () => Shared, Ctx: new (exchange: Exchange) => Context) {
    this.#shared = shared
    this.#Context = Ctx
  }

  /** The router's lookup, with the Flight routes in it. */
  finder(lookup: Lookup): Find {
    const router = this.#shared().routers.routes
    return (method, url, constraints) => {
      const search = lookup.search(url, constraints)
      const match = search?.next(method)
      if (match === undefined) return lookup.native(method, url, constraints)
      const rival = lookup.rival(method, url, search!, match)
      if (rival !== undefined) return rival

      expect(new Arrival(search, match))
      return handleOf(match, method, router.querystringParser(search!.query))
    }
  }

  /** The last preValidation hook of a route that has validation or preHandler hooks: middleware runs ahead of those. */
  readonly gate = (request: FastifyRequest, reply: FastifyReply, done: Done): void => {
    const exchange = this.#exchange(request, reply)
    exchange.gate = done
    proceed(exchange)
  }

  readonly handler = (request: FastifyRequest, reply: FastifyReply): FastifyReply | undefined => {
    const exchange = this.#exchange(request, reply)
    const { wrapped } = endpointOf(exchange.match!, request.method)
    proceed(exchange)
    // An asynchronous wrapper that got nothing back would have Fastify send an empty response.
    return wrapped && !reply.sent ? reply : undefined
  }

  readonly errorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const exchange = this.#exchange(request, reply)
    if (exchange.settings.handleErrors) return serveError(exchange, error)
    const failure = asError(error)
    exchange.reported = failure
    takeOver(exchange, failure)
    exchange.closed = true
    reply.send(failure)
  }

  /** The last preHandler hook of every not-found handler. By then no route has matched, and other hooks have run. */
  miss(lookup: Lookup, prefix: string): (request: FastifyRequest, reply: FastifyReply, done: Done) => void {
    const shared = this.#shared()
    const { methods, events, defaults, routers } = shared
    const isOurs = prefixTest(prefix)
    return (request, reply, done) => {
      if (arrivalOf(request) !== undefined) return done()

      const { url, method } = request
      const constraints = routers.routes.constrainer.deriveSyncConstraints(request.raw)
      const search = lookup.search(url, constraints)
      const allowed = allowedMethods(search)
      let answer: (ctx: Context) => unknown = (ctx) => ctx.notFound()

      if (allowed.length > 0 && search!.all(method).length === 0) {
        reply.header('allow', [...new Set([...allowed, ...lookup.nativeMethodsAt(url, constraints)])].join(', '))
        answer = (ctx) => (method === 'OPTIONS' ? ctx.response.status(204) : ctx.methodNotFound())
      } else if (!isOurs(url)) return done()
      else if (lookup.isTooLong(url)) {
        answer = () => {
          throw new PathTooLong(shared.variables.settings.limits.pathLength)
        }
      } else if (!methods.isCustomised('start') && !methods.isCustomised('notFound') && !events.heard) {
        if (defaults.headers !== undefined) reply.headers(defaults.headers)
        return done()
      }

      setArrival(request, new Arrival(search, undefined))
      const exchange = this.#exchange(request, reply)
      exchange.gate = done
      serve(exchange, () => step(exchange, () => answer(exchange.ctx), nothing))
    }
  }

  #exchange(request: FastifyRequest, reply: FastifyReply): Exchange {
    const arrival = arrivalOf(request)!
    if (arrival.exchange !== undefined) return arrival.exchange
    const shared = this.#shared()
    if (shared.defaults.headers !== undefined) reply.headers(shared.defaults.headers)
    return (arrival.exchange = new Exchange(shared, this.#Context, reply, arrival))
  }
}

function proceed(exchange: Exchange): void {
  if (exchange.resume === undefined) serveRoute(exchange)
  else exchange.resume()
}
