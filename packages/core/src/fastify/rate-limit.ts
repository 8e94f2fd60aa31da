import type { FastifyInstance, RouteOptions } from 'fastify'
import { EARLY_STAGES, listOf, type EarlyStage } from './hooks.js'
import type { AnyHook } from './internals.js'
import { scopeHooks } from './private-fields.js'

const kProbe = Symbol('flight.probe')

/**
 * Makes the URLs of one pattern share a counter of @fastify/rate-limit, which would give each Fastify route its own.
 *
 * The limiter is the hook that is added by the `onRoute` hook which copies the settings. Later URLs get the first URL's
 * limiter in front of their own, which then lets the request through as counted. No hook is ever taken away.
 */
export class SharedRateLimit {
  #first: { readonly stage: EarlyStage; readonly hook: AnyHook } | undefined
  #copied = false

  /** Registers one URL's route through `register`. */
  around<Result>(scope: FastifyInstance, options: RouteOptions, register: () => Result): Result {
    const given: unknown = Reflect.get(options.config ?? {}, 'rateLimit')
    if (typeof given !== 'object' || given === null) return register()
    const probe = { enumerable: true, configurable: true, get: () => void (this.#copied = true) }
    const rateLimit = Object.defineProperty({ ...given }, kProbe, probe)
    options.config = Object.assign({ ...options.config }, { rateLimit })

    const hooks = scopeHooks.get(scope)
    const { onRoute } = hooks
    hooks.onRoute = onRoute!.map((hook) => (route: RouteOptions) => this.#callOnRoute(hook, scope, route))
    try {
      return register()
    } finally {
      hooks.onRoute = onRoute!
      Reflect.deleteProperty(rateLimit, kProbe)
    }
  }

  #callOnRoute(onRoute: AnyHook, scope: FastifyInstance, route: RouteOptions): void {
    const before = EARLY_STAGES.flatMap((stage) => listOf(route[stage]))
    this.#copied = false
    Reflect.apply(onRoute, scope, [route])
    if (!this.#copied) return
    this.#copied = false

    const added = EARLY_STAGES.flatMap((stage) =>
      listOf(route[stage]).flatMap((hook) => (before.includes(hook) ? [] : { stage, hook })),
    )
    if (added.length !== 1) return
    const own = added[0]!
    const first = (this.#first ??= own)
    if (first === own || first.stage !== own.stage) return
    const hooks = listOf(route[own.stage])
    Reflect.set(route, own.stage, hooks.toSpliced(hooks.indexOf(own.hook), 0, first.hook))
  }
}
