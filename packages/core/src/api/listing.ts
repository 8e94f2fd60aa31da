import type { IncomingMessage } from 'node:http'
import type { RouteOptions, RouteShorthandOptions } from 'fastify'
import type { Settings } from '../base/settings.js'
import { configOf, declaredUrlOf, type NativeRoute, type ServerRouter } from '../fastify/router.js'
import { overrideInHead } from '../input/method-override.js'
import type { Definition } from '../routing/definition.js'
import { Lookup } from '../routing/lookup.js'
import { outranks } from '../routing/precedence.js'
import type { Match } from '../routing/search.js'
import type { RouteTable } from '../routing/table.js'
import { hidersIn, tiesIn } from '../routing/warnings.js'

export interface ListedRoute {
  readonly methods: readonly string[]
  readonly pattern: string
  readonly alias: string | undefined
  /** As the user gave them, in the order in which they run. */
  readonly middleware: readonly unknown[]
  readonly isWebSocket: boolean
  /** The options that are Fastify's, as the user gave them. */
  readonly declared: RouteShorthandOptions
  /** What `onRoute` hooks were given for each of the Fastify routes that this one became. */
  readonly registered: RouteOptions[]
  hiddenBy: ListedRoute | undefined
  readonly tiesWith: NativeRoute | undefined
}

/** What the server would do with a request. */
export interface Trial {
  /** It differs from the request's if that asks for an override. */
  readonly method: string
  /** The Flight routes, in the order tried. */
  readonly tried: readonly { readonly route: ListedRoute; readonly params: Record<string, string | undefined> }[]
  /** The native route that takes the request, known by its `config`. No Flight route is tried then. */
  readonly native: { readonly config: object; readonly params: object } | undefined
}

/** One engine's routes, for the `routes` command. It is made on demand, once the server is ready. */
export class RouteListing {
  /** Listings of one engine have the same key, whichever scope they came from. */
  readonly key: object
  readonly #listed = new Map<Definition, ListedRoute>()
  readonly #lookup: Lookup
  readonly #router: ServerRouter
  readonly #settings: Settings

  /** @internal */
  constructor(table: RouteTable, router: ServerRouter, settings: Settings) {
    this.key = table
    this.#lookup = new Lookup(table, router, settings)
    this.#router = router
    this.#settings = settings

    const ties = tiesIn(table, router.nativeRoutes())
    for (const { route, endpoint, bodyless } of table.entries) {
      if (!this.#listed.has(route)) this.#listed.set(route, listed(route, ties.get(route)))
      this.#listed.get(route)!.registered.push(endpoint.fastify.options, bodyless.fastify.options)
    }
    for (const [route, hider] of hidersIn(table, settings.caseSensitive))
      this.#listed.get(route)!.hiddenBy = this.#listed.get(hider)
  }

  /** In the order tried. */
  get routes(): ListedRoute[] {
    return [...this.#listed.values()]
  }

  /** Asks the server's own lookup, and runs nothing. `engines` are all those of the server, this one among them. */
  trial(request: IncomingMessage, engines: readonly RouteListing[]): Trial {
    const { method = 'GET', url = '/' } = request
    const constraints = this.#router.constraintsOf(request)
    const matchesOf = (engine: RouteListing, method: string): Match[] =>
      engine.#lookup.search(url, constraints)?.all(method) ?? []
    // Between engines, the most specific route decides.
    function engineFor(method: string): RouteListing | undefined {
      let best: { engine: RouteListing; first: Match } | undefined
      for (const engine of engines) {
        const [first] = matchesOf(engine, method)
        if (first && (!best || outranks(first.entry.shape, best.first.entry.shape.ranks))) best = { engine, first }
      }
      return best?.engine
    }

    const lookup = (engineFor(method) ?? this).#lookup
    const search = lookup.search(url, constraints)
    const first = search?.next(method)
    const handle = lookup.nativeMatch(method, url, constraints)
    const path = declaredUrlOf(handle)
    if (path !== undefined && (first === undefined || lookup.wins(path, method, search!, first)))
      return { method, tried: [], native: { config: configOf(handle!), params: handle!.params as object } }

    const override = method === 'POST' ? overrideInHead(request, /\?([^#]*)/.exec(url)?.[1] ?? '') : undefined
    const final = override !== undefined && (engineFor(override) ?? this).#settings.methodOverride ? override : method
    const engine = engineFor(final) ?? this
    const tried = matchesOf(engine, final).map(({ entry, values, splat }) => ({
      route: engine.#listed.get(entry.route)!,
      params: { ...entry.layout.allParams(values), ...(splat !== undefined && { '*': splat }) },
    }))
    return { method: final, tried, native: undefined }
  }
}

function listed(route: Definition, tiesWith: NativeRoute | undefined): ListedRoute {
  return {
    methods: route.methods ?? ['*'],
    pattern: route.pattern.source,
    alias: route.alias,
    middleware: route.layers.map(({ source }) => source),
    isWebSocket: route.isWebSocket,
    declared: route.options,
    registered: [],
    hiddenBy: undefined,
    tiesWith,
  }
}
