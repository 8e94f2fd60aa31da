import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { checkRouter, checkScope } from './checks.js'
import type { Constraints, Find, Handle, RadixRouter } from './internals.js'
import { NotFoundHandlers } from './not-found.js'
import { noteVersion, notFoundModule } from './private-fields.js'
import { Registrar, requestOf } from './registrar.js'

/** A route that was declared with Fastify's own API. */
export interface NativeRoute {
  readonly method: string
  readonly path: string
}

const routers = new WeakMap<RadixRouter, ServerRouter>()

/** The router of the scope's server. Registrations of the plugin in several scopes share it. */
export function routerOf(scope: FastifyInstance): ServerRouter {
  noteVersion(scope.version)
  checkScope(scope)
  const notFound = notFoundModule.get(scope).router
  checkRouter(notFound, 'not-found router')
  let router = routers.get(notFound)
  if (router === undefined) routers.set(notFound, (router = new ServerRouter(mainRouter(scope, notFound), notFound)))
  router.registrar.watch(scope)
  return router
}

/** The main router lives in a closure. Both routers share a prototype, so one call through it shows the receiver. */
function mainRouter(scope: FastifyInstance, notFound: RadixRouter): RadixRouter {
  const prototype = Object.getPrototypeOf(notFound) as RadixRouter
  const original = prototype.hasConstraintStrategy
  const receivers: RadixRouter[] = []
  prototype.hasConstraintStrategy = function (this: RadixRouter): boolean {
    receivers.push(this)
    return false
  }
  try {
    scope.hasConstraintStrategy('')
  } finally {
    prototype.hasConstraintStrategy = original
  }
  checkRouter(receivers[0], 'router')
  return receivers[0]
}

/** The URL that a lookup's native route was declared with; `undefined` if the router refused the request's. */
export function declaredUrlOf(handle: Handle | null | undefined): string | undefined {
  return handle?.store?.config.url
}

/** The `config` of the native route that a handle leads to. */
export function configOf(handle: Handle): object {
  return handle.store!.config
}

export class ServerRouter {
  readonly registrar: Registrar
  readonly notFound: NotFoundHandlers
  readonly ignoresDuplicateSlashes: boolean
  readonly endsPathAtSemicolon: boolean
  readonly #router: RadixRouter
  /** The router's own lookup, which finds native routes only. */
  #find: Find | undefined
  #nativesAlone: RadixRouter | undefined
  readonly #derived = new WeakMap<IncomingMessage, Constraints>()

  constructor(router: RadixRouter, notFound: RadixRouter) {
    this.#router = router
    this.registrar = new Registrar(router)
    this.notFound = new NotFoundHandlers(notFound, router)
    this.ignoresDuplicateSlashes = router.ignoreDuplicateSlashes
    this.endsPathAtSemicolon = router.useSemicolonDelimiter
  }

  nativeRoutes(): readonly NativeRoute[] {
    return this.#router.routes.filter(({ store }) => !this.registrar.owns(store))
  }

  /** Puts `find` in the place of the router's lookup. Call it once Fastify is ready, and has compiled its routes. */
  replaceLookup(find: Find): void {
    const router = this.#router
    this.#find ??= router.find.bind(router)
    router.find = router.constrainer.asyncStrategiesInUse.size === 0 ? find : this.#keepingConstraints(find)
    // Under `routerOptions.compile`, lookup() is replaced by one that does not call find().
    router.lookup = (Object.getPrototypeOf(router) as RadixRouter).lookup
  }

  /** What the router would answer if it held no Flight routes. */
  findNative(method: string, url: string, constraints: Constraints | undefined): Handle | null {
    const handle = this.#find!(method, url, constraints)
    // A handle without a route refuses the URL. Without `onMaxParamLength`, that can only be for its encoding.
    if (handle === null || handle.store !== null || !this.#router.onMaxParamLength) return handle
    // The router refuses an overlong parameter on any branch, ours too. That stands only if a native route is there.
    return (this.#nativesAlone ??= this.#copyNatives()).find(method, url) && handle
  }

  /** The constraints under which the request was looked up. */
  constraintsOf(raw: IncomingMessage): Constraints | undefined {
    return this.#derived.get(raw) ?? this.#router.constrainer.deriveSyncConstraints(raw)
  }

  /** Asynchronous constraints cannot be derived again when a request turns out to have no route. */
  #keepingConstraints(find: Find): Find {
    return (method, url, constraints) => {
      const raw = requestOf(constraints)
      if (raw !== undefined) this.#derived.set(raw, constraints!)
      return find(method, url, constraints)
    }
  }

  #copyNatives(): RadixRouter {
    const Router = this.#router.constructor as new (options: object) => RadixRouter
    const copy = new Router({ ...this.#router._opts, constraints: undefined })
    for (const { method, path, handler, store } of this.nativeRoutes() as RadixRouter['routes']) {
      // Routes that differ only in their constraints are one here.
      if (!copy.hasRoute(method, path)) copy.on(method, path, { constraints: {} }, handler, store)
    }
    return copy
  }
}
