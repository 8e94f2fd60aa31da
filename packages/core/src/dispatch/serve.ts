import { finished } from 'node:stream'
import type { Eventually } from '../base/eventually.js'
import { secondsSince } from '../extension/events.js'
import { ambient } from '../context/ambient.js'
import { asError, beginError, report, statusOf, writeError } from '../context/error-page.js'
import type { Exchange } from '../exchange/exchange.js'
import { callHandler, runRoute, takeResult } from './run-route.js'
import { send, sendError, sendIfOnlyData } from './send.js'
import { attempt, isFinal, nothing, settle, step, type Next, type Work } from './step.js'

type Fail = (exchange: Exchange, error: unknown) => void

const runRouteAfterFilters = afterFilters(runRoute)

/** One request from start to finish: `work` runs inside `start` and its filters, and then the response is sent. */
export function serve(exchange: Exchange, work: Next): void {
  begin(exchange, exchange.shared.methods.startCustomised ? afterFilters(work) : work)
}

/** Whether a route's handler is all there is to run: no middleware, no filter on `start` and no listener. */
export function isDirect({ shared, match }: Exchange): boolean {
  const { layers, streamed } = match!.entry.route
  return layers.length === 0 && streamed === undefined && !shared.events.heard && !shared.methods.startCustomised
}

/** `serve`, for a request that matched a route. */
export function serveRoute(exchange: Exchange): void {
  if (!isDirect(exchange) || exchange.gate !== undefined)
    return begin(exchange, exchange.shared.methods.startCustomised ? runRouteAfterFilters : runRoute)
  exchange.passable = true
  conclude(exchange, callHandler, respondWith, escalate)
}

function begin(exchange: Exchange, work: Next): void {
  const { events, methods } = exchange.shared
  if (!events.heard && !methods.startCustomised) return conclude(exchange, work, respond, escalate)
  exchange.work = work
  conclude(exchange, events.heard ? announce : start, respond, escalate)
}

function respondWith(exchange: Exchange, result: unknown): Eventually<void> {
  if (sendIfOnlyData(exchange, result)) return
  const { turn } = exchange
  const pending = takeResult(exchange, result)
  return pending === undefined ? respondInTurn(exchange, turn) : pending.then(() => respondInTurn(exchange, turn))
}

function respondInTurn(exchange: Exchange, turn: number): void {
  if (exchange.turn === turn) respond(exchange)
}

function afterFilters(work: Next): Next {
  const unlessEnded: Next = (exchange) => (exchange.ended ? undefined : work(exchange))
  return (exchange) => settle(exchange, undefined, unlessEnded)
}

function start(exchange: Exchange): unknown {
  return exchange.ctx.start()
}

function announce(exchange: Exchange): unknown {
  const { ctx, reply } = exchange
  const began = performance.now()
  finished(reply.raw, (failure) => {
    if (failure) return
    const sent = async (): Promise<void> => ctx.triggerEvent('flight.response.sent', ctx.response, secondsSince(began))
    sent().catch((error: unknown) => ctx.log.error({ err: error }, 'A listener for "flight.response.sent" failed'))
  })
  exchange.emit('flight.request.received', ctx.request)
  return step(exchange, nothing, () => (exchange.ended ? undefined : ctx.start()))
}

function respond(exchange: Exchange): void {
  send(exchange, true)
}

/** Runs the work and then one of its two ends, unless an error has taken the request over meanwhile. */
function conclude(exchange: Exchange, work: Work, end: Next, fail: Fail): void {
  const { turn } = exchange
  exchange.running = true
  try {
    const value = attempt(exchange, work)
    const atOnce = isFinal(exchange, value) && exchange.started === undefined && exchange.turn === turn
    const pending = atOnce ? end(exchange, value) : concludeLater(exchange, value, turn, end)
    if (pending !== undefined) watch(exchange, pending, turn, fail)
  } catch (error) {
    if (exchange.turn === turn) fail(exchange, error)
  }
}

function concludeLater(exchange: Exchange, outcome: unknown, turn: number, end: Next): Eventually<void> {
  const finish: Next = (_, value) => {
    if (exchange.turn !== turn) return
    // A mapped `start` need not have awaited `_start()`.
    const { started } = exchange
    return started === undefined || started.observed ? end(exchange, value) : settle(exchange, started, finish)
  }
  return settle(exchange, outcome, finish)
}

function watch(exchange: Exchange, pending: Promise<void>, turn: number, fail: Fail): void {
  pending.catch((error: unknown) => (exchange.turn === turn ? fail(exchange, error) : reportLate(exchange, error)))
}

/** Sends the error the way of any other, so that Fastify's `onError` hooks and a route's own `errorHandler` see it. */
function escalate(exchange: Exchange, thrown: unknown): void {
  const { reply } = exchange
  if (exchange.live !== undefined || exchange.taken || reply.sent || reply.raw.headersSent)
    return abandon(exchange, thrown)
  exchange.release()
  // Whatever status was set, it was not meant for this error.
  reply.raw.statusCode = 200
  if (exchange.match === undefined && exchange.settings.handleErrors) return serveError(exchange, thrown)
  exchange.close()
  reply.send(asError(thrown))
}

/** Too late for an error response. A body that has begun is cut off, so that the client does not take it for whole. */
function abandon(exchange: Exchange, thrown: unknown): void {
  reportLate(exchange, thrown)
  exchange.rest()
  const { live, taken, reply } = exchange
  if (live !== undefined || (!taken && !reply.raw.writableEnded)) reply.raw.destroy()
}

function reportLate(exchange: Exchange, thrown: unknown): void {
  if (thrown === exchange.reported || (exchange.reported as Error | undefined)?.cause === thrown) return
  try {
    report(exchange, asError(thrown), 500)
  } catch (error) {
    if (!repeats(exchange, asError(error)))
      exchange.request.log.error({ err: error }, 'A listener for "flight.error" failed')
  }
}

/** A hook or a listener that fails again, on the error that it caused, is one fault. */
function repeats({ reported }: Exchange, error: Error): boolean {
  return error.message === (reported as Error | undefined)?.message
}

/** Answers an error from any stage of a Flight route. */
export function serveError(exchange: Exchange, thrown: unknown): void {
  const error = asError(thrown)
  takeOver(exchange, error)
  const answer = (): void => conclude(exchange, () => answerError(exchange, error), respondToError, lastResort)
  // A timeout's timer was set before the request entered its asynchronous context.
  if (exchange.settings.ambient) ambient.run(exchange.ctx, answer)
  else answer()
}

function answerError(exchange: Exchange, error: Error): unknown {
  const { ctx, reply, shared, handlingError } = exchange
  const handled =
    !handlingError && shared.errorHandlers.forError(error, statusOf(error, reply.statusCode)) !== undefined
  // The built-in hands the error to onError, which so comes before a mapped `error`.
  return handled && shared.methods.slot('error').mapped ? ctx._error(error) : ctx.error(error)
}

/** Silences the work that was under way. */
export function takeOver(exchange: Exchange, error: Error): void {
  exchange.turn++
  exchange.resume?.(error)
  exchange.release()
  exchange.passable = exchange.taken = exchange.closed = false
  exchange.live = exchange.started = undefined
  if (exchange.written !== undefined) exchange.written.sink = undefined
}

function respondToError(exchange: Exchange): void {
  sendError(exchange, failedToSend)
}

function failedToSend(exchange: Exchange, thrown: unknown): void {
  const error = asError(thrown)
  if (repeats(exchange, error)) exchange.reported = error
  lastResort(exchange, error, sendAsText)
}

/** Leaves out the response schema, which may be what failed. */
function sendAsText(exchange: Exchange): void {
  const { output } = exchange
  if (typeof output.body === 'object') output.jsonBody(JSON.stringify(output.body))
  send(exchange, false)
}

/** The error handling has failed too, so no user code runs here. */
function lastResort(exchange: Exchange, thrown: unknown, deliver = respondToError): void {
  const { reply } = exchange
  if (exchange.taken || reply.sent || reply.raw.headersSent) return abandon(exchange, thrown)
  const error = asError(thrown)
  takeOver(exchange, error)
  reply.raw.statusCode = 200
  reportLate(exchange, error)
  try {
    beginError(exchange, error)
    void writeError(exchange, error, false)
    deliver(exchange)
  } catch (failure) {
    abandon(exchange, failure)
  }
}
