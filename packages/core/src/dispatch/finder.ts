import type { IncomingMessage } from 'node:http'
import type { Settings } from '../base/settings.js'
import { Arrival, type FormMethod } from '../exchange/arrival.js'
import type { Constraints, Find, Handle } from '../fastify/internals.js'
import { requestOf } from '../fastify/registrar.js'
import { announce } from '../fastify/request-class.js'
import { declaredUrlOf, type ServerRouter } from '../fastify/router.js'
import { hasForm, overrideInHead, OVERRIDES } from '../input/method-override.js'
import { parseUrlEncoded } from '../input/urlencoded.js'
import { endpointOf, type Endpoint } from '../routing/endpoint.js'
import type { Lookup } from '../routing/lookup.js'
import { outranks } from '../routing/precedence.js'
import { requestParamsOf, type Match, type Search } from '../routing/search.js'

/** Enters a form whose route depends on its `_method`. `match` is a route that it may turn out to have. */
export type AwaitForm = (search: Search, match: Match) => Handle

/** The router's lookup, with one engine's routes in it. */
export class Finder {
  readonly lookup: Lookup
  private readonly router: ServerRouter
  private readonly settings: Settings
  private readonly awaitForm: AwaitForm

  constructor(lookup: Lookup, router: ServerRouter, settings: Settings, awaitForm: AwaitForm) {
    this.lookup = lookup
    this.router = router
    this.settings = settings
    this.awaitForm = awaitForm
  }

  find(method: string, url: string, constraints: Constraints | undefined): Handle | null {
    const { lookup } = this
    const nativeMatch = lookup.nativeMatch(method, url, constraints)
    const nativeUrl = declaredUrlOf(nativeMatch)
    if (nativeUrl !== undefined && lookup.alwaysWins(nativeUrl)) return nativeMatch!

    const search = lookup.search(url, constraints)
    const match = search?.next(method)
    if (match === undefined) {
      const native = nativeMatch === undefined ? this.router.findNative(method, url, constraints) : nativeMatch
      if (native !== null || search === undefined) return native
    } else if (nativeUrl !== undefined && lookup.wins(nativeUrl, method, search!, match)) return nativeMatch!

    const raw = method === 'POST' && this.settings.methodOverride ? requestOf(constraints) : undefined
    return raw === undefined ? enter(search!, match, method, 'none') : this.findPost(search!, match, raw)
  }

  /** An override leads only to Flight routes: a native route never gets a request that it would not have got. */
  private findPost(search: Search, match: Match | undefined, raw: IncomingMessage): Handle | null {
    if (match === undefined && search.all().length === 0) return null
    const target = overrideInHead(raw, search.query)
    if (target !== undefined) {
      raw.method = target
      const anew = search.restarted()
      return enter(anew, anew.next(target), target, 'none')
    }
    if (!hasForm(raw)) return enter(search, match, 'POST', 'none')
    const other = firstOverride(search)
    // With no route to lead to, the form need not hold up the hooks, or the refusal of one that is too large.
    return other === undefined ? enter(search, match, 'POST', 'unsought') : this.awaitForm(search, match ?? other)
  }
}

function firstOverride(search: Search): Match | undefined {
  for (const method of OVERRIDES) {
    const match = search.restarted().next(method)
    if (match !== undefined) return match
  }
  return undefined
}

function enter(search: Search, match: Match | undefined, method: string, form: FormMethod): Handle | null {
  if (match === undefined) return null
  const arrival = new Arrival(search, match, form)
  announce(arrival)
  return handleFor(arrival, method, search.mayPassThroughHooks(endpointOf(match.entry, method), method))
}

/** What Fastify needs to run the arrival's route. */
export function handleFor(arrival: Arrival, method: string, mayPass: boolean): Handle {
  const search = arrival.search!
  const match = arrival.match!
  const endpoint = endpointOf(match.entry, method)
  let query = {}
  try {
    if (search.query !== '') query = queryFor(search, endpoint)
  } catch (error) {
    arrival.refuse(error)
  }
  return endpoint.fastify.handle(endpoint.fastify.contextFor(method, mayPass), requestParamsOf(match), query)
}

export function queryFor(search: Search, endpoint: Endpoint): Record<string, unknown> {
  return parseUrlEncoded(search.query, endpoint.queryRules!)
}

/** The lookup for a server. Where the plugin is registered in several scopes, the most specific route picks the engine. */
export function findAmong(finders: readonly Finder[]): Find {
  const first = finders[0]!
  if (finders.length === 1) return (method, url, constraints) => first.find(method, url, constraints)

  return (method, url, constraints) => {
    let best: { finder: Finder; match: Match } | undefined
    for (const finder of finders) {
      const search = finder.lookup.search(url, constraints)
      const match = search && (search.next(method) ?? (method === 'POST' ? firstOverride(search) : undefined))
      if (match === undefined) continue
      if (best === undefined || outranks(match.entry.shape, best.match.entry.shape.ranks)) best = { finder, match }
    }
    return (best?.finder ?? first).find(method, url, constraints)
  }
}
