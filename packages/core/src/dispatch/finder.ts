import type { IncomingMessage } from 'node:http'
import type { Enter, Find, Handle, RadixRouter } from '../fastify/internals.js'
import { requestOf } from '../fastify/registrar.js'
import { Arrival, expect } from '../exchange/arrival.js'
import { hasForm, overrideInForm, overrideInHead, OVERRIDES } from '../input/method-override.js'
import { parseUrlEncoded } from '../input/urlencoded.js'
import type { Lookup } from '../routing/lookup.js'
import { endpointOf, handleOf, type Match, type Search } from '../routing/search.js'
import type { Settings } from '../base/settings.js'

/** The router's lookup, with the Flight routes in it. */
export function finder(lookup: Lookup, router: RadixRouter, settings: Settings): Find {
  return (method, url, constraints) => {
    const rival = lookup.rival(method, url, constraints)
    if (rival?.store && lookup.isUncontested(rival.store)) return rival

    const search = lookup.search(url, constraints)
    if (search === undefined) return lookup.native(method, url, constraints, rival)
    const match = search.next(method)
    if (match === undefined) {
      const native = lookup.native(method, url, constraints, rival)
      if (native) return native
    } else if (rival?.store && lookup.prevails(rival.store, method, search, match)) return rival

    const raw = method === 'POST' && settings.methodOverride ? requestOf(constraints) : undefined
    if (raw === undefined || (match === undefined && search.all().length === 0)) return enter(search, match, method)

    const target = overrideInHead(raw, search.query)
    if (target !== undefined) return enterAs(target, search, raw)
    return hasForm(raw) ? enterWithForm(search, match, raw, router) : enter(search, match, method)
  }
}

/** An override leads only to Flight routes: a native route never gets a request that it would not have got. */
function enterAs(method: string, search: Search, raw: IncomingMessage): Handle | null {
  raw.method = method
  const anew = search.restarted()
  return enter(anew, anew.next(method), method)
}

function enterWithForm(
  search: Search,
  match: Match | undefined,
  raw: IncomingMessage,
  router: RadixRouter,
): Handle | null {
  // With no route to lead to, the form need not hold up the hooks, or the refusal of one that is too large.
  if (!OVERRIDES.some((override) => search.restarted().next(override))) return enter(search, match, 'POST', true)
  const handler: Enter = (_, response) =>
    overrideInForm(raw, response, (target) => {
      const handle = target === undefined ? enter(search, match, 'POST') : enterAs(target, search, raw)
      router.callHandler(handle, raw, response)
    })
  return { handler, store: null, params: undefined }
}

function enter(search: Search, match: Match | undefined, method: string, formUnseen = false): Handle | null {
  if (match === undefined) return null
  const arrival = new Arrival(search, match)
  arrival.formUnseen = formUnseen
  let query = {}
  try {
    if (search.query !== '') query = queryFor(search, match, method)
  } catch (error) {
    arrival.refusal = error
  }
  expect(arrival)
  return handleOf(match, method, query)
}

export function queryFor(search: Search, match: Match, method: string): Record<string, unknown> {
  return parseUrlEncoded(search.query, endpointOf(match, method).queryRules!)
}
