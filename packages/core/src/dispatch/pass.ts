import type { FastifyReply, FastifyRequest } from 'fastify'
import { CannotPass } from '../base/errors.js'
import { each, isThenable, andThen, type Eventually } from '../base/eventually.js'
import type { Method } from '../extension/callable.js'
import { routeContext, type Handle } from '../fastify/internals.js'
import { reenter } from '../fastify/reenter.js'
import { setArrival } from '../exchange/arrival.js'
import type { Exchange } from '../exchange/exchange.js'
import { EARLY_HOOKS, type Endpoint } from '../routing/mount.js'
import { endpointOf, handleOf } from '../routing/search.js'
import { queryFor } from './finder.js'
import { replayBody } from './receive.js'
import { nothing, step, throughFastify, type Next } from './step.js'

/** Hands the request to the next route that matches, which `run` then runs; with none left, to `notFound`. */
export function passOn(exchange: Exchange, run: Next): Eventually<void> {
  if (exchange.taken) throw new CannotPass('it has been answered through ctx.reply')
  exchange.release()
  exchange.passing = exchange.passable = exchange.answered = exchange.unfound = false

  const { method } = exchange.request
  const earlier = exchange.match!
  const match = exchange.arrival.search!.next(method)
  if (match === undefined) return step(exchange, ({ ctx }) => ctx.notFound(), nothing)

  exchange.match = match
  exchange.params = exchange.routeInfo = undefined
  const from = endpointOf(earlier, method)
  const to = endpointOf(match, method)
  if (!from.bare || !to.bare || earlier.entry.route.scope !== match.entry.route.scope) {
    // The first route's schema may have coerced or removed parts of the query and the body, so they are read anew.
    const { search, received } = exchange.arrival
    const rereadable = received !== undefined && (received.bytes.length > 0 || received.form !== undefined)
    if (rereadable && from.context.schema?.body !== undefined) exchange.request.body = undefined
    const query = queryFor(search!, match, method)
    return throughFastify(exchange, () => moveTo(exchange, handleOf(match, method, query)), run)
  }

  const { store, params } = handleOf(match, method, undefined)
  routeContext.set(exchange.request, store!)
  exchange.request.params = params
  if (!hasEarlyHooks(to)) return run(exchange)
  // A hook that answers never lets the request go on, as in Fastify.
  exchange.rest()
  return andThen(runAddedHooks(exchange, from, to), () => {
    exchange.running = !exchange.reply.sent
    return exchange.running ? run(exchange) : undefined
  })
}

/** Re-enters Fastify at another route. */
export function moveTo(exchange: Exchange, handle: Handle): void {
  if (exchange.live !== undefined) throw new CannotPass('its stream has begun')
  if (exchange.written !== undefined) exchange.written.sink = undefined
  exchange.gate = undefined
  const adopt = (request: FastifyRequest, reply: FastifyReply): void => {
    setArrival(request, exchange.arrival)
    exchange.request = request
    exchange.reply = reply
  }
  reenter(exchange.reply, handle, adopt, () => replayBody(exchange.request))
}

function hasEarlyHooks({ options }: Endpoint): boolean {
  return (options.onRequest ?? options.preParsing ?? options.preValidation ?? options.preHandler) !== undefined
}

/** The scope's hooks have run. Those that an `onRoute` hook gave to the second route alone have not. */
function runAddedHooks(exchange: Exchange, from: Endpoint, to: Endpoint): Eventually<void> {
  // While the gate is shut, Fastify still has the preHandler hooks ahead of it.
  const stages = exchange.gate === undefined ? EARLY_HOOKS : EARLY_HOOKS.slice(0, -1)
  const calls = stages.flatMap((stage) => {
    const ran: unknown[] = [from.options[stage]].flat()
    const added = ([to.options[stage] ?? []].flat() as unknown[]).filter((hook) => !ran.includes(hook))
    return added.map(
      (hook) => () => callHook(exchange, hook as Method, stage === 'preParsing' ? [replayBody(exchange.request)] : []),
    )
  })
  return each(calls, (call) => !exchange.reply.sent && call())
}

function callHook({ request, reply }: Exchange, hook: Method, payload: unknown[]): Promise<void> {
  return new Promise((resolve, reject) => {
    const result = hook.call(request.server, request, reply, ...payload, (error?: Error | null) =>
      error ? reject(error) : resolve(),
    )
    if (isThenable(result)) result.then(() => resolve(), reject)
  })
}
