import type { FastifySchema, HTTPMethods, RouteOptions, RouteShorthandOptions } from 'fastify'
import type { Enter, RouteContext } from '../fastify/internals.js'
import type { Registrar } from '../fastify/registrar.js'
import type { InputRules } from '../input/rules.js'
import type { Shape } from '../pattern/shape.js'
import { USUAL_METHODS, type Definition } from './definition.js'

/** One of the Fastify routes that a declared route became. */
export interface Endpoint {
  readonly context: RouteContext
  readonly enter: Enter
  /** After every `onRoute` hook has had its say. */
  readonly options: RouteOptions
  /** Whether the scope's hooks have no way to tell it from a sibling, bar its URL. */
  readonly bare: boolean
  /** Whether an `onRoute` hook put a handler of its own around ours. */
  readonly wrapped: boolean
  /** Known once the server is ready. */
  queryRules: InputRules | undefined
}

/** A form of a route's pattern, and the Fastify routes that serve it. */
export interface Mount {
  readonly route: Definition
  readonly shape: Shape
  readonly endpoint: Endpoint
  /** For GET, HEAD and TRACE. It differs when there is a body schema, which Fastify refuses for those. */
  readonly bodyless: Endpoint
}

/** The functions that Fastify calls for a Flight route. */
export type Lifecycle = Required<Pick<RouteOptions, 'handler' | 'errorHandler'>>

/** The stages that run before a handler, in order. */
export const EARLY_HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler'] as const

export function isBodyless(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'TRACE'
}

/** Registers a Fastify route for each URL that the pattern has. */
export function mount(
  registrar: Registrar,
  lifecycle: Lifecycle,
  route: Definition,
  own: RouteShorthandOptions,
): Mount[] {
  const methods = route.methods ?? USUAL_METHODS
  const split = own.schema?.body !== undefined && methods.some(isBodyless) && !methods.every(isBodyless)
  const hasOwn = Object.keys(own).length > 0
  let first: Endpoint | undefined

  function register(shape: Shape, method: readonly string[], given: FastifySchema | undefined): Endpoint {
    const absent = route.pattern.names.filter((name) => !shape.names.includes(name))
    const { context, enter, options } = registrar.register(route.scope, {
      errorHandler: lifecycle.errorHandler,
      ...(hasOwn ? copyHookLists(own) : undefined),
      ...(given && { schema: documented(given, absent, first === undefined) }),
      method: (method.length === 1 ? method[0] : [...method]) as HTTPMethods,
      url: withoutPrefix(shape.url, route.scope.prefix),
      exposeHeadRoute: false,
      handler: lifecycle.handler,
    })
    // Validation keeps the absent parameters' properties, for their defaults.
    if (absent.length > 0 && given?.params)
      context.schema = { ...context.schema, params: without(given.params, absent, false) }
    if (first && options.config && 'rateLimit' in options.config) shareCounters(first.options, options)

    const wrapped = options.handler !== lifecycle.handler
    const marked = options.schema ?? options.config ?? options.onResponse ?? options.onTimeout ?? options.onRequestAbort
    const bare = !hasOwn && !wrapped && marked === undefined
    const endpoint = { context, enter, options, wrapped, bare, queryRules: undefined }
    first ??= endpoint
    return endpoint
  }

  const byUrl = new Map<string, Mount>()
  return route.pattern.shapes.map((shape) => {
    const twin = byUrl.get(shape.url)
    if (twin) return { ...twin, shape }
    const endpoint = register(shape, split ? methods.filter((method) => !isBodyless(method)) : methods, own.schema)
    const { body: _, ...rest } = own.schema ?? {}
    const mounted = {
      route,
      shape,
      endpoint,
      bodyless: split ? register(shape, methods.filter(isBodyless), rest) : endpoint,
    }
    byUrl.set(shape.url, mounted)
    return mounted
  })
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
  if (absent.length > 0 && copy.params) copy.params = without(copy.params, absent, true)
  return copy
}

function without(schema: unknown, names: readonly string[], dropProperties: boolean): unknown {
  const { $id: _, ...copy } = schema as { $id?: string; properties?: object; required?: unknown }
  if (typeof copy.properties !== 'object') return schema
  if (Array.isArray(copy.required)) copy.required = copy.required.filter((name: string) => !names.includes(name))
  if (dropProperties)
    copy.properties = Object.fromEntries(Object.entries(copy.properties).filter(([name]) => !names.includes(name)))
  return copy
}

/** @fastify/rate-limit adds a hook with a counter of its own to each Fastify route. All forms use the first form's. */
function shareCounters(first: RouteOptions, later: RouteOptions): void {
  for (const stage of EARLY_HOOKS) {
    const shared: unknown[] = [first[stage] ?? []].flat()
    const hooks: unknown = later[stage]
    if (!Array.isArray(hooks)) continue
    for (const [index, hook] of hooks.entries())
      if (String(hook) === String(shared[index])) hooks[index] = shared[index]
  }
}
