import type { FastifyInstance } from 'fastify'
import { finder } from './dispatch/finder.js'
import type { Lifecycle } from './dispatch/lifecycle.js'
import { Misses } from './dispatch/miss.js'
import { Receiver } from './dispatch/receive.js'
import { isBuiltIn } from './engine-methods.js'
import { wrapFind, type RouteContext } from './fastify/internals.js'
import type { Registrar } from './fastify/registrar.js'
import { carryingArrival } from './exchange/arrival.js'
import { withListsOf, type InputRules } from './input/rules.js'
import { Lookup } from './routing/lookup.js'
import type { Endpoint } from './routing/mount.js'
import { hiddenRoutes, ties } from './routing/warnings.js'
import type { Settings } from './base/settings.js'
import type { Shared } from './shared.js'

/** Connects the engine to the server, once all routes and hooks are known. */
export function connect(fastify: FastifyInstance, shared: Shared, registrar: Registrar, lifecycle: Lifecycle): void {
  const { routes, routers, variables, methods } = shared
  routes.closed = true

  const endpoints = new Set<Endpoint>()
  const unconstrained = registrar.constraintTest()
  for (const { route, endpoint, bodyless } of routes.table.entries) {
    const { constraints } = endpoint.options
    route.meetsConstraints = constraints === undefined ? unconstrained : registrar.constraintTest(constraints)
    endpoints.add(endpoint).add(bodyless)
  }
  const rules = inputRules(fastify, variables.settings)
  for (const endpoint of endpoints) prepare(endpoint, lifecycle, variables.settings, rules)

  const contexts = new Set([...endpoints].map(({ context }) => context))
  const natives = routers.routes.routes.filter(({ store }) => !contexts.has(store))
  wrapFind(routers.routes, (find) => {
    const lookup = new Lookup(
      routes.table,
      routers.routes,
      find,
      variables.settings,
      natives.map(({ method }) => method),
    )
    const misses = new Misses(shared, lifecycle, lookup, fastify.prefix)
    for (const context of new Set(routers.notFound.routes.map(({ store }) => store))) misses.attach(context)
    return finder(lookup, routers.routes, variables.settings)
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

function inputRules({ initialConfig }: FastifyInstance, { limits, fallbackCharset }: Settings): InputRules {
  const { onProtoPoisoning: protoAction = 'error', onConstructorPoisoning: constructorAction = 'error' } = initialConfig
  return { limits, fallbackCharset, protoAction, constructorAction, lists: undefined }
}

/** Gives a Fastify route just the parts that it needs. */
function prepare(endpoint: Endpoint, lifecycle: Lifecycle, settings: Settings, rules: InputRules): void {
  const { context, options } = endpoint
  endpoint.queryRules = withListsOf(rules, context.schema?.querystring)
  context.Request = carryingArrival(context.Request)
  if (options.method !== 'GET') context.contentTypeParser = new Receiver(context, rules, settings.uploadPath)
  if (settings.ambient) context.onRequest = [lifecycle.enterAmbient, ...(context.onRequest ?? [])]
  if (needsGate(context)) context.preValidation = [...(context.preValidation ?? []), lifecycle.gate]
}

/** With nothing between the preValidation hooks and the handler, middleware can as well run in the handler. */
function needsGate({ preHandler, schema }: RouteContext): boolean {
  if (preHandler !== null) return true
  return schema !== undefined && ['body', 'params', 'query', 'querystring', 'headers'].some((part) => part in schema)
}
