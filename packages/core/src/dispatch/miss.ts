import type { FastifyReply, FastifyRequest } from 'fastify'
import { PathTooLong } from '../base/errors.js'
import { ambient } from '../context/ambient.js'
import { contextOf, wantsNotFoundPage, type Context } from '../context/context.js'
import { Arrival, arrivalOf, setArrival } from '../exchange/arrival.js'
import type { Shared } from '../exchange/shared.js'
import type { Done } from '../fastify/internals.js'
import { setHeaders } from '../fastify/replies.js'
import { prefixTest } from '../pattern/prefix.js'
import { allowedMethods } from '../routing/allow.js'
import type { Lookup } from '../routing/lookup.js'
import type { Search } from '../routing/search.js'
import type { EntryPoints } from './entry-points.js'
import { serveWith } from './serve.js'

type Answer = (ctx: Context) => unknown

/** Answers requests that no route took: with 404, 405, 414, or for OPTIONS with the methods that the path has. */
export class Misses {
  readonly #shared: Shared
  readonly #entryPoints: EntryPoints
  readonly #lookup: Lookup
  readonly #isOurs: (url: string) => boolean

  constructor(shared: Shared, entryPoints: EntryPoints, lookup: Lookup, prefix: string) {
    this.#shared = shared
    this.#entryPoints = entryPoints
    this.#lookup = lookup
    this.#isOurs = prefixTest(prefix)
  }

  /** Steps in just before each not-found handler. */
  attach(): void {
    this.#shared.router.notFound.intercept(
      (request, reply, done) => this.#handle(request, reply, done),
      // A 405 must not turn into a complaint about the body.
      (request) => allowedMethods(this.#search(request)).length > 0,
    )
  }

  #handle(request: FastifyRequest, reply: FastifyReply, done: Done): void {
    if (arrivalOf(request) !== undefined) return done()
    const { method, url, raw } = request
    const { router } = this.#shared
    const constraints = router.constraintsOf(raw)
    // A native route has called `reply.callNotFound()`, and its answer stays the host's.
    if (router.notFound.cameFromRoute(request) && this.#lookup.isNative(method, url, constraints)) return done()
    const search = this.#lookup.search(url, constraints)
    const answer = this.#otherMethods(reply, search) ?? this.#unknownPath(reply)
    if (answer === undefined) return done()

    setArrival(request, new Arrival(search, undefined, 'none'))
    const exchange = this.#entryPoints.exchange(request, reply)
    const ctx = contextOf(exchange)
    exchange.holdFastify(done)
    const start = (): void => serveWith(exchange, () => answer(ctx))
    if (exchange.settings.ambient) ambient.run(ctx, start)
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
    const customised = methods.startCustomised || methods.isCustomised('notFound') || events.hasListeners
    const hasAnswer = errorHandlers.forStatus(404) !== undefined || wantsNotFoundPage(reply.request, this.#shared)
    if (customised || hasAnswer || variables.settings.ambient) return (ctx) => ctx.notFound()
    if (defaults.headers !== undefined) setHeaders(reply, defaults.headers)
    return undefined
  }

  #search({ url, raw }: FastifyRequest): Search | undefined {
    return this.#lookup.search(url, this.#shared.router.constraintsOf(raw))
  }
}
