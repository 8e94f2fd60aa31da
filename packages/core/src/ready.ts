import type { FastifyInstance } from 'fastify'
import { isBuiltIn, YIELDING_METHODS } from './api/engine-methods.js'
import type { Routes } from './api/routes.js'
import type { Settings } from './base/settings.js'
import { formWaiter } from './dispatch/await-form.js'
import type { EntryPoints } from './dispatch/entry-points.js'
import { findAmong, Finder } from './dispatch/finder.js'
import { Misses } from './dispatch/miss.js'
import { Receiver } from './dispatch/receive.js'
import type { Shared } from './exchange/shared.js'
import type { Constraints } from './fastify/internals.js'
import { warn } from './fastify/logging.js'
import { isUpgrade } from './fastify/neighbours.js'
import { requestOf } from './fastify/registrar.js'
import { listenersFor, type Listeners } from './fastify/route.js'
import type { ServerRouter } from './fastify/router.js'
import { watchScopeNames } from './fastify/scopes.js'
import { BodyRules } from './input/body-rules.js'
import { withSchema, type InputRules } from './input/rules.js'
import type { Definition } from './routing/definition.js'
import type { Endpoint } from './routing/endpoint.js'
import { Lookup } from './routing/lookup.js'
import type { Entry } from './routing/table.js'
import { colonParameters, hiddenRoutes, ties } from './routing/warnings.js'

const finders = new WeakMap<ServerRouter, readonly Finder[]>()

/** Connects the engine to the server, once all routes and hooks are known. */
export function connect(fastify: FastifyInstance, shared: Shared, routes: Routes, entryPoints: EntryPoints): void {
  const { router } = shared
  const { settings } = shared.variables
  routes.closed = true

  const endpoints = new Map<Endpoint, Definition>()
  const unconstrained = router.registrar.constraintTest()
  for (const entry of routes.table.entries) {
    const { route, endpoint, bodyless } = entry
    const { constraints } = endpoint.fastify.options
    const test = constraints === undefined ? unconstrained : router.registrar.constraintTest(constraints)
    entry.meetsConstraints = route.isWebSocket ? onlyUpgrades(test) : test
    endpoints.set(endpoint, route).set(bodyless, route)
  }
  const made = [...endpoints.keys()].map((endpoint) => endpoint.fastify)
  made[0]?.check()
  const preparation = { entryPoints, settings, rules: inputRules(fastify, settings), listeners: listenersFor(made) }
  for (const [endpoint, route] of endpoints) prepare(endpoint, route, preparation)

  const lookup = new Lookup(routes.table, router, settings)
  new Misses(shared, entryPoints, lookup, fastify.prefix).attach()
  finders.set(router, [...(finders.get(router) ?? []), new Finder(lookup, router, settings, formWaiter(router))])
  router.replaceLookup(findAmong(finders.get(router)!))

  const scopes = new Set([...endpoints.values()].map(({ scope }) => scope))
  if (scopes.size > 1) for (const scope of scopes) watchScopeNames(scope)
  for (const message of warningsOf(shared, routes)) warn(fastify.log, settings, message)
}

function onlyUpgrades(test: Entry['meetsConstraints']): Entry['meetsConstraints'] {
  return (derived: Constraints | undefined) => {
    const raw = requestOf(derived)
    return raw !== undefined && isUpgrade(raw) && test?.(derived) !== false
  }
}

function inputRules({ initialConfig }: FastifyInstance, { limits, fallbackCharset }: Settings): InputRules {
  const { onProtoPoisoning: protoAction = 'error', onConstructorPoisoning: constructorAction = 'error' } = initialConfig
  return { limits, fallbackCharset, protoAction, constructorAction, schema: undefined }
}

interface Preparation {
  readonly entryPoints: EntryPoints
  readonly settings: Settings
  readonly rules: InputRules
  readonly listeners: Listeners
}

/** Gives a Fastify route just the parts that it needs. */
function prepare(
  endpoint: Endpoint,
  route: Definition,
  { entryPoints, settings, rules, listeners }: Preparation,
): void {
  const { fastify } = endpoint
  const { scope, limits, usesHostParsers } = route
  endpoint.queryRules = withSchema(rules, fastify.schema?.querystring, scope)
  if (fastify.options.method !== 'GET') {
    const own = limits === undefined ? rules : { ...rules, limits: { ...rules.limits, ...limits } }
    endpoint.bodyRules = new BodyRules(own, fastify.schema?.body, scope, fastify.ownBodyLimit, usesHostParsers)
  }
  if (fastify.isPlain && limits === undefined && !usesHostParsers) endpoint.plainScope = scope

  fastify.install({
    registeredHandler: entryPoints.handler,
    handler: entryPoints.dispatch,
    firstHook: settings.ambient ? entryPoints.enterAmbient : undefined,
    // With nothing between the preValidation hooks and the handler, middleware can as well run in the handler.
    beforeValidation: fastify.hasPreHandler || fastify.validatesInput ? entryPoints.beforeValidation : undefined,
    parser: endpoint.bodyRules && new Receiver(fastify.parser, endpoint.bodyRules, settings.uploadPath),
    listeners,
  })
}

function warningsOf({ methods, router, variables }: Shared, { table }: Routes): string[] {
  const idle = methods.names().filter((name) => {
    const { mapped, service, before, after } = methods.slot(name)
    return (
      before.length + after.length > 0 && !mapped && !service && !isBuiltIn(name) && !YIELDING_METHODS.includes(name)
    )
  })
  return [
    ...colonParameters(table),
    ...hiddenRoutes(table, variables.settings.caseSensitive),
    ...ties(table, router.nativeRoutes()),
    ...idle.map((name) => `There are filters on "${name}", but no method of that name`),
  ]
}
