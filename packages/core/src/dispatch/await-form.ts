import type { FastifyReply, FastifyRequest } from 'fastify'
import { Arrival, arrivalOf, setArrival } from '../exchange/arrival.js'
import { exchangeOfRequest } from '../exchange/exchange.js'
import type { Handle, RouteContext } from '../fastify/internals.js'
import { announce } from '../fastify/request-class.js'
import { waitingContext } from '../fastify/reroute.js'
import type { ServerRouter } from '../fastify/router.js'
import { overrideInForm } from '../input/method-override.js'
import type { Endpoint } from '../routing/endpoint.js'
import { requestParamsOf } from '../routing/search.js'
import { handleFor, type AwaitForm } from './finder.js'

/** A form enters Fastify at once, and gets its route when its start has been read. So only that route's hooks run. */
export function formWaiter(router: ServerRouter): AwaitForm {
  const contexts = new WeakMap<Endpoint, RouteContext>()

  function chooseRoute(request: FastifyRequest, reply: FastifyReply, choose: (handle: Handle) => void): void {
    overrideInForm(request.raw, reply.raw, (target) => {
      // A timeout has answered meanwhile.
      if (reply.sent || exchangeOfRequest(request) !== undefined) return
      const method = (request.raw.method = target ?? 'POST')
      const search = arrivalOf(request)!.search!.restarted()
      const match = search.next(method)
      const arrival = match && new Arrival(search, match, target === undefined ? 'beyondReach' : 'none')
      setArrival(request, arrival)
      choose(arrival === undefined ? router.notFound.handleFor(request) : handleFor(arrival, method, true))
    })
  }

  return (search, match) => {
    const { endpoint } = match.entry
    let context = contexts.get(endpoint)
    if (context === undefined)
      contexts.set(endpoint, (context = waitingContext(endpoint.fastify, chooseRoute, isAnswering)))
    announce(new Arrival(search, match, 'none'))
    return endpoint.fastify.handle(context, requestParamsOf(match), {})
  }
}

function isAnswering(request: FastifyRequest): boolean {
  const exchange = exchangeOfRequest(request)
  return exchange !== undefined && (exchange.hasFailed || exchange.isDone)
}
