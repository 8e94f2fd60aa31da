import type { IncomingMessage } from 'node:http'
import { relative, sep } from 'node:path'
import type { RouteOptions, RouteShorthandOptions } from 'fastify'
// The core does not export these types, since they are for this command alone.
import type { ListedRoute, RouteListing } from '../../../packages/core/dist/api/listing.js'
import { CommandError } from '../errors.js'
import type { FlightRow, Job, Report, Row } from './job.js'
import { kOptions, type Application } from './observer.js'
import { declarationIn } from './places.js'

const kListing = Symbol.for('fastify-flight.listing')
/** The hooks that can stand between a request and its handler. */
const GUARDING_HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler'] as const

export function reportOn(application: Application, { label, request }: Job): Report {
  const listings = listingsOf(application, label)
  const routes = listings.flatMap((listing) => listing.routes)
  const orders = new Map(routes.map((route, index) => [route, index + 1]))

  function placeOf(options: RouteOptions, isFlightRoute: boolean): Pick<Row, 'file' | 'line'> {
    const place = declarationIn(application.stacks.get(options) ?? [], isFlightRoute)
    return place
      ? { file: relative('.', place.file).replaceAll(sep, '/'), line: place.line }
      : { file: null, line: null }
  }
  const flightRow = (route: ListedRoute): FlightRow => ({
    order: orders.get(route)!,
    methods: route.methods,
    pattern: route.pattern,
    alias: route.alias ?? null,
    middleware: route.middleware.map(nameOf),
    hooks: hooksOf(route.declared),
    constraints: constraintsOf(route.registered[0]!),
    webSocket: route.isWebSocket,
    ...placeOf(route.registered[0]!, true),
    hiddenBy: route.hiddenBy ? orders.get(route.hiddenBy)! : null,
    tiesWith: route.tiesWith ? `${route.tiesWith.method} ${route.tiesWith.path}` : null,
  })
  const nativeRow = (options: RouteOptions): Row => ({
    methods: [options.method].flat(),
    pattern: options.url,
    hooks: hooksOf(options),
    constraints: constraintsOf(options),
    webSocket: Boolean(Reflect.get(options, 'websocket')),
    ...placeOf(options, false),
  })

  if (request === undefined)
    return { routes: routes.map(flightRow), native: nativeRoutes(application, routes).map(nativeRow) }

  const { method, tried, native } = listings[0]!.trial(request as IncomingMessage, listings)
  return {
    request: { method, url: request.url },
    routes: tried.map(({ route, params }) => ({ ...flightRow(route), params })),
    native: native
      ? [{ ...nativeRow(Reflect.get(native.config, kOptions) as RouteOptions), params: native.params }]
      : [],
  }
}

/** One for each registration of the core. */
function listingsOf({ scopes }: Application, label: string): RouteListing[] {
  const engines = [...scopes].flatMap((scope) => (Reflect.get(scope, 'flight') as object | undefined) ?? [])
  if (engines.length === 0)
    throw new CommandError(`The application of ${label} has no Flight routes. Add "await app.register(flight)".`)

  const listings = engines.map((engine) => {
    const list = Reflect.get(engine, kListing) as (() => RouteListing) | undefined
    if (list === undefined) throw new CommandError(`${label} uses a fastify-flight that cannot list routes. Update it.`)
    return list.call(engine)
  })
  return [...new Map(listings.map((listing) => [listing.key, listing])).values()]
}

/** Less the HEAD route that Fastify adds to each GET route. */
function nativeRoutes({ stacks }: Application, flightRoutes: readonly ListedRoute[]): RouteOptions[] {
  const flight = new Set(flightRoutes.flatMap((route) => route.registered))
  const natives = [...stacks.keys()].filter((options) => !flight.has(options))
  const isAdded = ({ method, url }: RouteOptions): boolean =>
    method === 'HEAD' &&
    natives.some((other) => [other.method].flat().includes('GET') && trimmed(other.url) === trimmed(url))
  return natives.filter((options) => !isAdded(options))
}

function trimmed(url: string): string {
  return url.replace(/\/$/, '')
}

function hooksOf(options: RouteShorthandOptions): Row['hooks'] {
  const lists = GUARDING_HOOKS.map((hook) => [hook, [options[hook] ?? []].flat().map(nameOf)] as const)
  return Object.fromEntries(lists.filter(([, names]) => names.length > 0))
}

function constraintsOf({ constraints = {} }: RouteOptions): Row['constraints'] {
  return Object.fromEntries(Object.entries(constraints).map(([name, value]) => [name, String(value)]))
}

function nameOf(middleware: unknown): string {
  const { name } = typeof middleware === 'function' ? middleware : ((middleware as object).constructor ?? Object)
  // JavaScript names a function after the property that it is written in, which says nothing here.
  const isNameless = ['', 'Object', 'middleware', ...GUARDING_HOOKS].includes(name)
  return isNameless ? '(anonymous)' : name
}
