import type { NativeRoute } from '../fastify/router.js'
import { pathOf } from '../pattern/path.js'
import { childrenOf, type Node } from '../pattern/syntax.js'
import { labelOf, serves, USUAL_METHODS, type Definition } from './definition.js'
import { ranksOf, tieKey } from './precedence.js'
import type { Entry, RouteTable } from './table.js'

/** A segment that no literal matches. */
const UNKNOWN = '\uDC00'

/** A message for each route that earlier ones wholly hide. */
export function hiddenRoutes(table: RouteTable, caseSensitive: boolean): string[] {
  return [...hidersIn(table, caseSensitive)].map(
    ([route, hider]) =>
      `Route "${labelOf(route)}" is hidden by the earlier "${labelOf(hider)}", and runs only if that one passes`,
  )
}

/** Each route that earlier ones wholly hide, with one of those. */
export function hidersIn(table: RouteTable, caseSensitive: boolean): Map<Definition, Definition> {
  const hiders = new Map<Definition, Definition>()
  const reachable = new Set<Definition>()
  for (const entry of table.entries) {
    const { route } = entry
    if (reachable.has(route)) continue
    const hider = hiderOf(entry, table, caseSensitive)
    if (hider !== undefined) hiders.set(route, hider)
    else {
      reachable.add(route)
      hiders.delete(route)
    }
  }
  return hiders
}

function hiderOf(entry: Entry, table: RouteTable, caseSensitive: boolean): Definition | undefined {
  const { route, shape, endpoint } = entry
  // A version constraint takes requests that an earlier route without one cannot.
  if (endpoint.fastify.options.constraints?.version !== undefined) return undefined
  const stem = shape.steps
    .map((step) => `/${typeof step === 'string' ? step : step.head + UNKNOWN + step.tail}`)
    .join('')
  const last = shape.last === undefined ? '' : `/${shape.last}`
  // An earlier route that takes both the shortest path and a very deep one takes all between them.
  const samples = shape.open ? [stem + last || '/', stem + `/${UNKNOWN}`.repeat(32) + last] : [stem || '/']
  const literal = shape.positions?.length === 0

  const earlier = table
    .candidates(pathOf(samples[0]!, true))
    .filter(
      (other) =>
        other.order < entry.order && other.route !== route && other.endpoint.fastify.options.constraints === undefined,
    )
    .map((other) => other.route)
    .filter((other) => route.isWebSocket || !other.isWebSocket)
    .filter(({ pattern }) => {
      if (pattern.source === route.pattern.source) return true
      // The samples have lost their letter case, and say nothing about what an expression accepts.
      if (caseSensitive || !(literal || pattern.nodes?.every(isGeneral))) return false
      return samples.every((sample) => pattern.match(sample, false))
    })
  if (earlier.length === 0) return undefined

  if (route.methods === undefined) return earlier.find((other) => other.methods === undefined)
  const found = route.methods.map((method) => earlier.find((other) => serves(other, method)))
  return found.includes(undefined) ? undefined : found[0]
}

function isGeneral(node: Node): boolean {
  if (node.kind === 'assertion' || node.kind === 'set') return false
  if (node.kind === 'repeat' && node.node.kind === 'set') {
    return node.min <= 1 && node.max === Infinity && ['.', '[^/]', '[^\\/]'].includes(node.node.source)
  }
  return childrenOf(node).every(isGeneral)
}

/** A message for each Flight route that has the same URL as a native one. */
export function ties(table: RouteTable, natives: readonly NativeRoute[]): string[] {
  return [...tiesIn(table, natives)].map(
    ([route, { method, path }]) => `Route "${labelOf(route)}" ties with the native route ${method} ${path}, which wins`,
  )
}

/** Each Flight route that has the same URL as a native one, with that one. */
export function tiesIn(table: RouteTable, natives: readonly NativeRoute[]): Map<Definition, NativeRoute> {
  const tied = new Map<Definition, NativeRoute>()
  if (natives.length === 0) return tied
  const byKey = new Map(natives.map((native) => [tieKey(native.method, native.path, ranksOf(native.path)), native]))
  for (const { route, shape } of table.entries) {
    for (const method of shape.open ? [] : (route.methods ?? USUAL_METHODS)) {
      const native = byKey.get(tieKey(method, shape.url, shape.ranks))
      if (native !== undefined && !tied.has(route)) tied.set(route, native)
    }
  }
  return tied
}

/** A message for each route that writes a parameter as Fastify and Express do, which here is plain text. */
export function colonParameters(table: RouteTable): string[] {
  return [...new Set(table.entries.map(({ route }) => route))].flatMap((route) => {
    const name = textsOf(route.pattern.nodes ?? [])
      .map((text) => /\/:([a-z_]\w*)/i.exec(text)?.[1])
      .find((found) => found !== undefined)
    return name === undefined
      ? []
      : `Route "${labelOf(route)}" takes ":${name}" as plain text. For a parameter, write "@${name}"`
  })
}

function textsOf(nodes: readonly Node[]): string[] {
  return nodes.flatMap((node) => (node.kind === 'text' ? node.text : textsOf(childrenOf(node))))
}
