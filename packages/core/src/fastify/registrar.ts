import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, RouteOptions, RouteShorthandOptions } from 'fastify'
import type { Constraints, RadixRouter, RouteContext } from './internals.js'
import { unsupported } from './private-fields.js'
import { FastifyRoute } from './route.js'

const CONSTRAINT = 'flight'
const kOwner = Symbol('flight.owner')

/** It travels in a route's options, and so into each copy that an `onRoute` hook spreads them into. */
interface Owner {
  readonly declared: RouteShorthandOptions
  receive(route: FastifyRoute): void
}

type OwnedOptions = RouteOptions & { [kOwner]?: Owner }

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
  readonly #contexts = new WeakSet<RouteContext>()
  /** The options of the routes that Fastify is adding. An `onRoute` hook may add one within another. */
  readonly #adding: OwnedOptions[] = []

  constructor(router: RadixRouter) {
    this.#router = router
    const on = router.on.bind(router)
    router.on = (...route) => this.#add(on, ...route)
    const hasRoute = router.hasRoute.bind(router)
    router.hasRoute = (method, url, constraints) =>
      hasRoute(method, url, constraints) || hasRoute(method, url, { ...constraints, [CONSTRAINT]: true })
  }

  /** Readies a scope, and those within it, for `register`. */
  watch(scope: FastifyInstance): void {
    scope.addHook('onRoute', (options) => void this.#adding.push(options))
    if (scope.hasConstraintStrategy(CONSTRAINT)) return
    scope.addConstraintStrategy({
      name: CONSTRAINT,
      storage: () => ({ get: () => null, set: () => {} }),
      deriveConstraint: (raw) => raw,
    })
  }

  owns(context: RouteContext): boolean {
    return this.#contexts.has(context)
  }

  /**
   * Gives the route, and the copies that `onRoute` hooks have made of it.
   *
   * @param onLaterCopy For a copy that is made after this has returned.
   */
  register(
    scope: FastifyInstance,
    options: RouteOptions,
    declared: RouteShorthandOptions,
    onLaterCopy: (copy: FastifyRoute) => void,
  ): { route: FastifyRoute; copies: FastifyRoute[] } {
    const copies: FastifyRoute[] = []
    const owner: Owner = { declared, receive: (route) => void copies.push(route) }
    scope.route(Object.assign(options, { [kOwner]: owner }))
    owner.receive = onLaterCopy
    // A route reaches the router after its `onRoute` hooks, and so after the copies.
    const route = copies.pop()
    if (route === undefined) throw unsupported('way of adding a route')
    return { route, copies }
  }

  #add(on: RadixRouter['on'], ...[methods, url, given, enter, context]: Parameters<RadixRouter['on']>): void {
    const index = this.#adding.findLastIndex((options) => options.url === url && options.method === methods)
    const options = index === -1 ? undefined : this.#adding.splice(index)[0]
    const owner = options?.[kOwner]
    if (owner === undefined) return on(methods, url, given, enter, context)

    for (const method of [methods].flat()) {
      try {
        on(method, url, { constraints: { ...given.constraints, [CONSTRAINT]: true } }, enter, context)
      } catch (error) {
        // Routes of one shape share a node of the tree, which lists the first of them.
        if (!(error as Error).message.includes('already declared')) throw error
      }
    }
    this.#contexts.add(context)
    owner.receive(new FastifyRoute(options!, owner.declared, context, enter))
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
