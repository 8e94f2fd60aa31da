import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, RouteOptions } from 'fastify'
import type { Constraints, Enter, RadixRouter, RouteContext } from './internals.js'

/** A route as Fastify built it. */
export interface Registration {
  readonly context: RouteContext
  readonly enter: Enter
  /** The route's options, after every `onRoute` hook has had its say. */
  readonly options: RouteOptions
}

const CONSTRAINT = 'flight'

/** The request that the router is looking up; none for `fastify.findRoute()`. */
export function requestOf(constraints: Constraints | undefined): IncomingMessage | undefined {
  return constraints?.[CONSTRAINT] as IncomingMessage | undefined
}

/**
 * Registers Fastify routes that the router lists but never picks by itself, since it would pick the most specific one.
 * They carry a constraint that no request meets; deriving it is how the lookup gets to see the request.
 */
export class Registrar {
  readonly #router: RadixRouter
  #seen: RouteOptions[] | undefined

  constructor(fastify: FastifyInstance, router: RadixRouter) {
    this.#router = router
    fastify.addHook('onRoute', (options) => void this.#seen?.push(options))
    if (fastify.hasConstraintStrategy(CONSTRAINT)) return

    fastify.addConstraintStrategy({
      name: CONSTRAINT,
      storage: () => ({ get: () => null, set: () => {} }),
      deriveConstraint: (raw) => raw,
    })
    const hasRoute = router.hasRoute.bind(router)
    router.hasRoute = (method, url, constraints) =>
      hasRoute(method, url, constraints) || hasRoute(method, url, { ...constraints, [CONSTRAINT]: true })
  }

  register(scope: FastifyInstance, options: RouteOptions): Registration {
    const router = this.#router
    const { on } = router
    const outer = this.#seen
    const seen: RouteOptions[] = (this.#seen = [])
    const calls: Parameters<RadixRouter['on']>[] = []
    router.on = (...call) => calls.push(call)
    try {
      scope.route(options)
    } finally {
      router.on = on
      this.#seen = outer
    }

    // Any earlier calls are for routes that an onRoute hook added meanwhile.
    const [methods, url, { constraints }, enter, context] = calls.pop()!
    for (const call of calls) on.apply(router, call)
    for (const method of [methods].flat()) {
      try {
        on.call(router, method, url, { constraints: { ...constraints, [CONSTRAINT]: true } }, enter, context)
      } catch (error) {
        // Routes of one shape share a node of the tree, which lists the first of them.
        if (!(error as Error).message.includes('already declared')) throw error
      }
    }
    return { context, enter, options: seen.find((found) => found.url === url && found.method === methods) ?? options }
  }

  /** A test for a route's own constraints (`host`, `version`, …), by the router's strategies and rules. */
  constraintTest(own: Constraints = {}): ((derived: Constraints | undefined) => boolean) | undefined {
    const { constrainer } = this.#router
    const inUse = Object.keys(constrainer.strategies).filter((name) => this.#router.hasConstraintStrategy(name))
    const tests = inUse.flatMap((name) => {
      if (!(name in own)) {
        const demanding = constrainer.strategies[name]!.mustMatchWhenDerived === true
        return demanding ? (derived?: Constraints): boolean => derived?.[name] === undefined : []
      }
      const store = constrainer.newStoreForConstraint(name)
      store.set(own[name], 1)
      return (derived?: Constraints): boolean => derived?.[name] !== undefined && Boolean(store.get(derived[name]))
    })
    return tests.length === 0 ? undefined : (derived) => tests.every((test) => test(derived))
  }
}
