import { CannotPass } from '../base/errors.js'
import type { Eventually } from '../base/eventually.js'
import { contextOf } from '../context/context.js'
import type { Exchange } from '../exchange/exchange.js'
import { watchedReply } from '../exchange/own-reply.js'
import { isRecorded, passInPlace, passThroughHooks, type Handover } from '../fastify/reroute.js'
import { canPassInPlace, endpointOf, type Endpoint } from '../routing/endpoint.js'
import { requestParamsOf, type Match } from '../routing/search.js'
import { queryFor } from './finder.js'
import { replayBody } from './receive.js'
import { runThen, throughFastify, type Next } from './step.js'
import { cancelStreaming } from './stream.js'

/** Each pass calls the next route, so a long chain would overflow the stack. */
const PASSES_PER_STACK = 100

/** Hands the request to the next route that matches, which `run` then runs; with none left, to `notFound`. */
export function passOn(exchange: Exchange, run: Next): Eventually<void> {
  if (exchange.isSentByUser) throw new CannotPass('it has been answered through ctx.reply')
  exchange.nextRoute()
  if (exchange.live !== undefined && !exchange.isStreaming) cancelStreaming(exchange)

  const search = exchange.arrival.search!
  const match = search.next(exchange.request.method)
  if (match === undefined) return runThen(exchange, callNotFound, () => exchange.reopen())
  if (search.found % PASSES_PER_STACK !== 0) return enter(exchange, match, run)
  return Promise.resolve().then(() => enter(exchange, match, run))
}

function callNotFound(exchange: Exchange): void {
  return contextOf(exchange).notFound()
}

function enter(exchange: Exchange, match: Match, run: Next): Eventually<void> {
  const { request, endpoint: from, route } = exchange
  const to = endpointOf(match.entry, request.method)
  if (canPassInPlace(from, to)) {
    exchange.moveTo(match)
    passInPlace(request, to.fastify, requestParamsOf(match))
    return run(exchange)
  }

  const next = match.entry.route
  if (!isRecorded(request)) throw new CannotPass('its method has been changed')
  if (exchange.isStreaming && (next.scope !== route.scope || Object.keys(next.options).length > 0))
    throw new CannotPass('its stream has begun')
  const handover = handoverOf(exchange, match, from, to)
  exchange.moveTo(match)
  return throughFastify(
    exchange,
    () => passThroughHooks(watchedReply(exchange), from.fastify, to.fastify, handover),
    run,
  )
}

/** A schema may have coerced or removed parts of the query and the body, and says which names are lists. */
function handoverOf(exchange: Exchange, match: Match, from: Endpoint, to: Endpoint): Handover {
  const { request, arrival } = exchange
  const { search, received } = arrival
  const hasOtherQuery = from.queryRules !== to.queryRules
  const isReadable = received === undefined || received.bytes.length > 0 || received.form !== undefined
  return {
    params: requestParamsOf(match),
    query: hasOtherQuery ? queryFor(search!, to) : undefined,
    dropsBody: request.body !== undefined && isReadable && from.bodyRules?.parsesLike(to.bodyRules, received) === false,
    replay: () => replayBody(request),
    isAnswering: () => exchange.hasFailed || exchange.isDone,
  }
}
