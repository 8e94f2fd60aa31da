import type { FastifySchema, HTTPMethods, RouteOptions, RouteShorthandOptions } from 'fastify'
import { SharedRateLimit } from '../fastify/rate-limit.js'
import type { Registrar } from '../fastify/registrar.js'
import type { FastifyRoute } from '../fastify/route.js'
import type { Shape } from '../pattern/shape.js'
import { notListing, notRequiring } from '../schema/parameters.js'
import { acceptStandardSchemas } from '../schema/route-schemas.js'
import { USUAL_METHODS, type Definition } from './definition.js'
import { Endpoint, isBodyless, type Mount } from './endpoint.js'
import { movedMounts } from './moved.js'

/** The functions that a Flight route gives Fastify. */
export type RouteCallbacks = Required<Pick<RouteOptions, 'handler' | 'errorHandler'>>

/** Registers a Fastify route for each URL that the pattern has, and gives `add` whatever `onRoute` hooks make of them. */
export function mount(
  registrar: Registrar,
  callbacks: RouteCallbacks,
  route: Definition,
  own: RouteShorthandOptions,
  add: (mount: Mount) => void,
): void {
  const { scope, pattern } = route
  const methods = route.methods ?? USUAL_METHODS
  // Fastify refuses a body schema on a route that also serves GET, so such a route becomes two.
  const split = own.schema?.body !== undefined && methods.some(isBodyless) && !methods.every(isBodyless)
  const rateLimit = split || pattern.shapes.length > 1 ? new SharedRateLimit() : undefined
  const extras: Mount[] = []
  let isFirst = true

  /** Gives `undefined` if an `onRoute` hook has changed the URL or the methods. */
  function register(shape: Shape, method: readonly string[], given: FastifySchema | undefined): Endpoint | undefined {
    const absent = pattern.names.filter((name) => !shape.names.includes(name))
    const path = withoutPrefix(shape.url, scope.prefix)
    const options: RouteOptions = {
      errorHandler: callbacks.errorHandler,
      ...copyHookLists(own),
      ...(given && { schema: documented(given, absent, isFirst) }),
      method: (method.length === 1 ? method[0] : [...method]) as HTTPMethods,
      url: path,
      exposeHeadRoute: false,
      handler: callbacks.handler,
    }
    isFirst = false

    const url = scope.prefix + (scope.prefix.endsWith('/') ? path.slice(1) : path)
    const moved = (made: FastifyRoute): Mount[] => movedMounts(route, shape, { url, method }, endpointOf(made))
    function endpointOf(made: FastifyRoute): Endpoint {
      // Validation keeps the absent parameters' properties, for their defaults.
      if (absent.length > 0 && given?.params)
        made.schema = { ...made.schema, params: notRequiring(given.params, absent) }
      acceptStandardSchemas(made, absent)
      return new Endpoint(made)
    }
    const run = (): ReturnType<Registrar['register']> =>
      registrar.register(scope, options, own, (copy) => moved(copy).forEach(add))
    const { route: made, copies } = rateLimit?.around(scope, options, run) ?? run()

    const unchanged = made.options.url === url && String(made.options.method) === String(method)
    const mounts = unchanged ? [] : moved(made)
    if (made.options.url !== url) route.movedTo = [...(route.movedTo ?? []), ...mounts.map((one) => one.route.pattern)]
    extras.push(...mounts, ...copies.flatMap(moved))
    return unchanged ? endpointOf(made) : undefined
  }

  const byUrl = new Map<string, Omit<Mount, 'shape'> | undefined>()
  for (const shape of pattern.shapes) {
    if (!byUrl.has(shape.url)) {
      const endpoint = register(shape, split ? methods.filter((method) => !isBodyless(method)) : methods, own.schema)
      const { body: _, ...rest } = own.schema ?? {}
      const bodyless = split ? register(shape, methods.filter(isBodyless), rest) : endpoint
      const half = endpoint && bodyless ? undefined : (endpoint ?? bodyless)
      if (half) extras.push(...movedMounts(route, shape, { url: half.fastify.options.url, method: methods }, half))
      byUrl.set(shape.url, endpoint && bodyless && { route, endpoint, bodyless })
    }
    const mounted = byUrl.get(shape.url)
    if (mounted) add({ ...mounted, shape })
  }
  extras.forEach(add)
}

/** Fastify adds the scope's prefix itself. */
function withoutPrefix(url: string, prefix: string): string {
  if (prefix === '') return url
  const depth = prefix.replace(/\/+$/, '').split('/').length
  const rest = url.split('/').slice(depth).join('/')
  return rest === '' ? '' : `/${rest}`
}

/** Plugins push their hooks onto a route's lists, which must not reach the user's array or another form's. */
function copyHookLists(options: RouteShorthandOptions): RouteShorthandOptions {
  return Object.fromEntries(
    Object.entries(options).map(([name, value]: [string, unknown]) => [
      name,
      Array.isArray(value) ? [...(value as unknown[])] : value,
    ]),
  )
}

/** An OpenAPI document may name only the parameters that a URL has, and an operation id only once. */
function documented(schema: FastifySchema, absent: readonly string[], first: boolean): FastifySchema {
  const copy: FastifySchema & { operationId?: unknown } = { ...schema }
  if (!first) delete copy.operationId
  if (copy.params) copy.params = notListing(copy.params, absent)
  return copy
}
