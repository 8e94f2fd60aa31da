import type { FastifyReply, FastifyRequest } from 'fastify'
import { PathTooLong } from '../base/errors.js'
import type { Done, RouteContext } from '../fastify/internals.js'
import { allowedMethods } from '../routing/allow.js'
import { ambient } from '../context/ambient.js'
import { Arrival, arrivalOf, setArrival } from '../exchange/arrival.js'
import type { Context } from '../context/context.js'
import { prefixTest } from '../pattern/prefix.js'
import type { Lookup } from '../routing/lookup.js'
import type { Search } from '../routing/search.js'
import type { Shared } from '../shared.js'
import type { Lifecycle } from './lifecycle.js'
import { serve } from './serve.js'
import { nothing, step } from './step.js'

type Answer = (ctx: Context) => unknown

/** Answers requests that no route took: with 404, 405, 414, or for OPTIONS with the methods that the path has. */
export class Misses {
  readonly #shared: Shared
  readonly #lifecycle: Lifecycle
  readonly #lookup: Lookup
  readonly #isOurs: (url: string) => boolean

  constructor(shared: Shared, lifecycle: Lifecycle, lookup: Lookup, prefix: string) {
    this.#shared = shared
    this.#lifecycle = lifecycle
    this.#lookup = lookup
    this.#isOurs = prefixTest(prefix)
  }

  /** Steps in just before a not-found handler, when the host's hooks, such as those for CORS, have run. */
  attach(context: RouteContext): void {
    context.preHandler = [...(context.preHandler ?? []), (request, reply, done) => this.#handle(request, reply, done)]

    const host = context.contentTypeParser
    context.contentTypeParser = {
      getParser: (type) => host.getParser(type),
      run: (type, next, request, reply) => {
        // After a pass the body is spent, and a 405 must not turn into a complaint about the body.
        if (arrivalOf(request) !== undefined || allowedMethods(this.#search(request)).length > 0) next(request, reply)
        else host.run(type, next, request, reply)
      },
    }
  }

  #handle(request: FastifyRequest, reply: FastifyReply, done: Done): void {
    if (arrivalOf(request) !== undefined) return done()
    const search = this.#search(request)
    const answer = this.#otherMethods(reply, search) ?? this.#unknownPath(reply)
    if (answer === undefined) return done()

    setArrival(request, new Arrival(search, undefined))
    const exchange = this.#lifecycle.exchange(request, reply)
    exchange.gate = done
    const start = (): void => serve(exchange, () => step(exchange, ({ ctx }) => answer(ctx), nothing))
    if (exchange.settings.ambient) ambient.run(exchange.ctx, start)
    else start()
  }

  #otherMethods(reply: FastifyReply, search: Search | undefined): Answer | undefined {
    const { url, method } = reply.request
    const allowed = allowedMethods(search)
    // A route for the method is there if a native one took the request from it, and then found nothing.
    if (allowed.length === 0 || search!.all(method).length > 0) return undefined
    reply.header(
      'allow',
      [...new Set([...allowed, ...this.#lookup.nativeMethodsAt(url, search!.constraints)])].join(', '),
    )
    return (ctx) => (method === 'OPTIONS' ? ctx.response.status(204) : ctx.methodNotFound())
  }

  /** `undefined` if nothing of ours has a say, so that the host's handler runs at once. */
  #unknownPath(reply: FastifyReply): Answer | undefined {
    const { methods, events, errorHandlers, defaults, variables } = this.#shared
    const { url } = reply.request
    if (!this.#isOurs(url)) return undefined
    if (this.#lookup.isTooLong(url)) {
      return () => {
        throw new PathTooLong(variables.settings.limits.pathLength)
      }
    }
    const customised = methods.startCustomised || methods.isCustomised('notFound') || events.heard
    if (customised || errorHandlers.forStatus(404) !== undefined || variables.settings.ambient)
      return (ctx) => ctx.notFound()
    if (defaults.headers !== undefined) reply.headers(defaults.headers)
    return undefined
  }

  #search({ url, raw }: FastifyRequest): Search | undefined {
    return this.#lookup.search(url, this.#shared.routers.routes.constrainer.deriveSyncConstraints(raw))
  }
}
