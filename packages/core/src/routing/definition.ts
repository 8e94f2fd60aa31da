import type { FastifyInstance, RouteShorthandOptions } from 'fastify'
import type { Limits } from '../base/settings.js'
import type { ErrorHandlers } from '../extension/error-handlers.js'
import type { Pattern } from '../pattern/pattern.js'
import type { Action } from './handler.js'
import type { Layer } from './layer.js'

/** A declared route, as the framework sees it. */
export interface Definition {
  readonly scope: FastifyInstance
  readonly pattern: Pattern
  /** As declared; `undefined` is every method. */
  readonly methods: readonly string[] | undefined
  /** Whether a GET route also serves HEAD. */
  readonly head: boolean
  /** How many leading parameters come from the plugin's prefix. A handler gets those by name only. */
  readonly scopeParams: number
  readonly action: Action
  /** The options that are Fastify's. */
  readonly options: RouteShorthandOptions
  /** Where they differ from the engine's. */
  readonly limits: Partial<Limits> | undefined
  /** Whether the body is left to the host's parsers. */
  readonly usesHostParsers: boolean
  /** Whether it takes WebSocket upgrades, and no other request. */
  readonly isWebSocket: boolean
  /** Those of its groups, innermost first. */
  readonly errorHandlers: readonly ErrorHandlers[]
  layers: readonly Layer[]
  alias: string | undefined
  /** For a streamed route: the headers, and perhaps a `status`, that it starts with. */
  streamed: Readonly<Record<string, string | number>> | undefined
  /** Where it is served, if an `onRoute` hook has changed its URLs. */
  movedTo: readonly Pattern[] | undefined
}

/** The methods that a route without any is listed under. It serves all others too, but OPTIONS. */
export const USUAL_METHODS: readonly string[] = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']

export function serves(route: Pick<Definition, 'methods' | 'head'>, method: string): boolean {
  if (route.methods === undefined) return method !== 'OPTIONS'
  if (route.methods[0] === method) return true
  return route.methods.includes(method) || (method === 'HEAD' && route.head && route.methods.includes('GET'))
}

export function labelOf(route: Definition): string {
  return route.methods === undefined ? route.pattern.source : `${route.methods.join('|')} ${route.pattern.source}`
}
