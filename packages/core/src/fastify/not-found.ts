import { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { checkContext } from './checks.js'
import { earlyHooksOf, includesHook, runHooks, type EarlyHook } from './hooks.js'
import type { AnyHook, Done, Handle, Hook, PayloadHook, RadixRouter, RouteContext } from './internals.js'
import { canSetNotFoundHandler, notFoundContext, routeContext } from './private-fields.js'
import type { FastifyRoute } from './route.js'
import { switchContext } from './switch-context.js'
import { variantOf } from './variants.js'

/** A context from which `reply.callNotFound()` goes to that same context's handler. */
const callable = variantOf((context) => ({ [notFoundContext.keyOn(context)!]: context }))

/** The host's not-found handlers, each for the URLs under its prefix. */
export class NotFoundHandlers {
  readonly #router: RadixRouter
  readonly #mainRouter: RadixRouter
  readonly #prefixLengths = new WeakMap<object, number>()

  constructor(router: RadixRouter, mainRouter: RadixRouter) {
    this.#router = router
    this.#mainRouter = mainRouter
  }

  /**
   * Has `hook` run just before each handler, when the host's hooks, such as those for CORS, have run.
   *
   * @param skipsBody Whether a request is to go on without its body being read.
   */
  intercept(hook: Hook, skipsBody: (request: FastifyRequest) => boolean): void {
    for (const context of new Set(this.#router.routes.map(({ store }) => store))) {
      checkContext(context)
      this.#prefixLengths.set(context.config, context.server.prefix.length)
      context.preHandler = [...(context.preHandler ?? []), hook]
      const host = context.contentTypeParser
      context.contentTypeParser = {
        getParser: (type) => host.getParser(type),
        run: (type, next, request, reply) =>
          skipsBody(request) ? next(request, reply) : host.run(type, next, request, reply),
      }
    }
    // In older versions of Fastify, a route has a copy of its handler's context rather than one that is derived from it.
    const ofWildcards = this.#mainRouter.routes
      .filter(({ path }) => path.endsWith('*'))
      .map(({ store }) => notFoundContext.get(store))
    for (const context of new Set(ofWildcards))
      if (Object.hasOwn(context, 'preHandler')) context.preHandler = [...(context.preHandler ?? []), hook]
  }

  /** What Fastify runs for a request that no route takes. */
  handleFor({ method, url }: FastifyRequest): Handle {
    const handle = this.#router.find(method, url)
    return handle?.store ? handle : this.#router.find(method, '/')!
  }

  /** Whether the request would get Fastify's own answer, since the host has set no handler for it. */
  isDefaultFor(request: FastifyRequest): boolean {
    return canSetNotFoundHandler.get(this.#contextFor(request).server)
  }

  /** Whether the request has come from a route. Each route has a context of its own for that, derived from the handler's. */
  cameFromRoute(request: FastifyRequest): boolean {
    return !Object.hasOwn(routeContext.get(request), 'config')
  }

  /** Hands a request from a route to the handler for its URL. */
  call(reply: FastifyReply, from: FastifyRoute): void {
    const { request } = reply
    const context = this.#contextFor(request)
    if (context === notFoundContext.get(routeContext.get(request))) return reply.callNotFound()

    // The handler is in a scope of its own, whose hooks must run. Fastify runs the preHandler hooks itself.
    switchContext(reply, callable(context), () => false)
    request.params = this.handleFor(request).params
    const hooks = earlyHooksOf(context, undefined, undefined)
      .filter((hook) => hook.stage !== 'preHandler' && !includesHook(from.hooks, hook))
      .map(withoutPayload)
    runHooks(hooks, [request, reply], reply, (error) => {
      if (!reply.sent) void (error ? reply.send(error) : reply.callNotFound())
    })
  }

  /** The handler of the request's own scope, unless one with a longer prefix is there for its URL. */
  #contextFor(request: FastifyRequest): RouteContext {
    const current = routeContext.get(request)
    const own = request.is404 ? current : notFoundContext.get(current)
    const byUrl = this.handleFor(request).store!
    return this.#prefixLengths.get(byUrl.config)! > this.#prefixLengths.get(own.config)! ? byUrl : own
  }
}

/** The body is spent by now, and no not-found handler needs it. */
function withoutPayload({ stage, call }: EarlyHook): AnyHook {
  if (stage !== 'preParsing') return call
  return (request: FastifyRequest, reply: FastifyReply, done: Done): unknown =>
    (call as PayloadHook)(request, reply, Readable.from([]), done)
}
