// A request from top to bottom: the filters on `start`, its route (`run-route.ts`), and the response (`send.ts`).
import { finished } from 'node:stream'
import type { Eventually } from '../base/eventually.js'
import { contextOf } from '../context/context.js'
import type { Exchange } from '../exchange/exchange.js'
import { secondsSince } from '../extension/events.js'
import { raise } from './recover.js'
import { callHandler, finishRoute, runRoute, takeResult } from './run-route.js'
import { send, sendIfOnlyData } from './send.js'
import { nothing, runThen, whenReady, type Next } from './step.js'
import { supervise } from './supervise.js'

const runRouteAfterFilters = afterFilters(runRoute)

/** Whether a route's handler is all there is to run: no middleware, no wrapper, no filter on `start` and no listener. */
export function hasOnlyHandler(exchange: Exchange): boolean {
  const { route, shared } = exchange
  if (route.layers.length > 0 || shared.events.hasListeners || shared.methods.startCustomised) return false
  return route.streamed === undefined && exchange.endpoint.fastify.wrapper === undefined && exchange.arrival.isUsual
}

/** Serves a request that matched a route. */
export function serveRoute(exchange: Exchange): void {
  if (!hasOnlyHandler(exchange))
    return start(exchange, exchange.shared.methods.startCustomised ? runRouteAfterFilters : runRoute)
  exchange.enterRoute()
  supervise(exchange, callHandler, respondWith, raise)
}

/** Serves a request with a helper, such as `notFound`, in the place of a route. */
export function serveWith(exchange: Exchange, answer: (exchange: Exchange) => unknown): void {
  start(
    exchange,
    afterFilters(() => runThen(exchange, answer, () => exchange.reopen())),
  )
}

/** Runs `work` inside `ctx.start()` and its filters, and then sends the response. */
function start(exchange: Exchange, work: Next): void {
  const { events, methods } = exchange.shared
  exchange.begin()
  if (!events.hasListeners && !methods.startCustomised) return supervise(exchange, work, respond, raise)
  exchange.prepareStart(work)
  supervise(exchange, events.hasListeners ? announceAndStart : callStart, respond, raise)
}

function afterFilters(work: Next): Next {
  const unlessEnded: Next = (exchange) => (exchange.isEnded ? undefined : work(exchange))
  return (exchange) => whenReady(exchange, undefined, unlessEnded)
}

function callStart(exchange: Exchange): Eventually<void> {
  return contextOf(exchange).start()
}

function announceAndStart(exchange: Exchange): unknown {
  const ctx = contextOf(exchange)
  const began = performance.now()
  finished(exchange.reply.raw, (failure) => {
    if (failure) return
    const sent = async (): Promise<void> => ctx.triggerEvent('flight.response.sent', ctx.response, secondsSince(began))
    sent().catch((error: unknown) => ctx.log.error({ err: error }, 'A listener for "flight.response.sent" failed'))
  })
  exchange.emit('flight.request.received', ctx.request)
  return runThen(exchange, nothing, () => (exchange.isEnded ? undefined : ctx.start()))
}

function respond(exchange: Exchange): void {
  send(exchange, true)
}

/** The end of a route that has only a handler. */
function respondWith(exchange: Exchange, result: unknown): Eventually<void> {
  if (sendIfOnlyData(exchange, result)) return
  const pending = takeResult(exchange, result, finishRoute)
  return pending === undefined ? respondUnlessFailed(exchange) : pending.then(() => respondUnlessFailed(exchange))
}

function respondUnlessFailed(exchange: Exchange): void {
  if (!exchange.hasFailed) respond(exchange)
}
