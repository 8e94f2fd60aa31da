import type { FastifyInstance } from 'fastify'
import type { Lifecycle } from './dispatch/lifecycle.js'
import { isBuiltIn } from './engine-methods.js'
import { wrapFind, type RouteContext } from './fastify/internals.js'
import type { Registrar } from './fastify/registrar.js'
import { carryingArrival } from './http/arrival.js'
import { Lookup } from './routing/lookup.js'
import { hiddenRoutes, ties } from './routing/warnings.js'
import type { Shared } from './shared.js'

/** Connects the engine to the server, once all routes and hooks are known. */
export function connect(fastify: FastifyInstance, shared: Shared, registrar: Registrar, lifecycle: Lifecycle): void {
  const { routes, routers, variables, methods } = shared
  routes.closed = true

  const contexts = new Set<RouteContext>()
  const unconstrained = registrar.constraintTest()
  for (const { route, endpoint, bodyless } of routes.table.entries) {
    const { constraints } = endpoint.options
    route.meetsConstraints = constraints === undefined ? unconstrained : registrar.constraintTest(constraints)
    contexts.add(endpoint.context).add(bodyless.context)
  }
  for (const context of contexts) {
    context.Request = carryingArrival(context.Request)
    if (needsGate(context)) context.preValidation = [...(context.preValidation ?? []), lifecycle.gate]
  }

  const natives = routers.routes.routes.filter(({ store }) => !contexts.has(store))
  wrapFind(routers.routes, (find) => {
    const lookup = new Lookup(
      routes.table,
      routers.routes,
      find,
      variables.settings,
      natives.map(({ method }) => method),
    )
    const miss = lifecycle.miss(lookup, fastify.prefix)
    for (const context of new Set(routers.notFound.routes.map(({ store }) => store))) {
      context.preHandler = [...(context.preHandler ?? []), miss]
    }
    return lifecycle.finder(lookup)
  })

  const idle = methods.names().filter((name) => {
    const { mapped, service, before, after } = methods.slot(name)
    return before.length + after.length > 0 && !mapped && !service && !isBuiltIn(name)
  })
  for (const message of [
    ...hiddenRoutes(routes.table, variables.settings.caseSensitive),
    ...ties(routes.table, natives),
    ...idle.map((name) => `There are filters on "${name}", but no method of that name`),
  ]) {
    fastify.log.warn(message)
  }
}

/** With nothing between the preValidation hooks and the handler, middleware can as well run in the handler. */
function needsGate({ preHandler, schema }: RouteContext): boolean {
  if (preHandler !== null) return true
  return schema !== undefined && ['body', 'params', 'query', 'querystring', 'headers'].some((part) => part in schema)
}
