// A body is read before the first route runs, and so before anyone knows whether that route passes. If it is a
// catch-all, the body is read as the routes behind it need it, and withheld from its own handler where that differs.
import type { FastifyRequest } from 'fastify'
import { arrivalOf } from '../exchange/arrival.js'
import { hostParserFor, payloadOf } from '../fastify/bodies.js'
import { isRecorded } from '../fastify/reroute.js'
import { exceeds, widest, type Bounds } from '../input/body-rules.js'
import type { Endpoint } from '../routing/endpoint.js'
import { outranks } from '../routing/precedence.js'

/** The bounds that also suit the routes behind the current one; `undefined` if none of them allows more. */
export function laterBounds(request: FastifyRequest, own: Bounds): Bounds | undefined {
  if (!isRecorded(request)) return undefined
  const later = behindCatchAll(request, ({ bodyRules }) => exceeds(bodyRules!, own))
  return later.length === 0 ? undefined : widest([own, ...later.map(({ bodyRules }) => bodyRules!)])
}

/** Whether a route behind the current one leaves bodies to the host's parsers, which may take what ours refuse. */
export function isWantedByHost(request: FastifyRequest): boolean {
  return isRecorded(request) && behindCatchAll(request, ({ bodyRules }) => bodyRules!.usesHostParsers).length > 0
}

/** Whether a route behind the current one leaves this body to a parser that needs the request's own stream. */
export function isWantedUnread(request: FastifyRequest, contentType: string): boolean {
  if (!isRecorded(request)) return false
  const streams = ({ bodyRules, fastify }: Endpoint): boolean =>
    bodyRules!.usesHostParsers && hostParserFor(fastify.parser, contentType)?.streams === true
  const { raw } = request
  return behindCatchAll(request, streams).length > 0 && payloadOf(request) === raw && raw.readableFlowing !== true
}

/** A route that says how it wants its bodies is no catch-all, and neither is one in front of a less specific route. */
function behindCatchAll(request: FastifyRequest, wanted: (endpoint: Endpoint) => boolean): Endpoint[] {
  const { search, match } = arrivalOf(request)!
  const { route, shape, endpoint } = match!.entry
  const { hasOwnBodyLimit, hasSchema } = endpoint.bodyRules!
  if (hasOwnBodyLimit || hasSchema || route.limits !== undefined || route.streamed !== undefined) return []
  return search!
    .later(request.method, (entry) => wanted(entry.endpoint) && (shape.open || !outranks(shape, entry.shape.ranks)))
    .map(({ entry }) => entry.endpoint)
}
