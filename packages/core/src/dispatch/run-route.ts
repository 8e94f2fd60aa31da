// One route, in order: its befores, Fastify's validation, the handler, its afters, and the next route if it passed.
import { Forbidden } from '../base/errors.js'
import type { Eventually } from '../base/eventually.js'
import { acceptResult } from '../context/result.js'
import type { Exchange } from '../exchange/exchange.js'
import { secondsSince } from '../extension/events.js'
import { discard } from '../fastify/payload.js'
import { callAfter, callBefore } from './middleware.js'
import { passOn } from './pass.js'
import { callUserCode, isReady, nothing, runThen, throughFastify, unlessInterrupted, whenReady } from './step.js'
import type { Next } from './step.js'
import { beginStreaming } from './stream.js'
import { withoutBody } from './withheld-body.js'
import { insideWrapper } from './wrapper.js'

export function runRoute(exchange: Exchange): Eventually<void> {
  exchange.enterRoute()
  if (!exchange.shared.events.hasListeners) return runBefores(exchange, 0, undefined)
  exchange.emit('flight.route.matched', exchange.routeInfo)
  return runThen(exchange, nothing, () => runBefores(exchange, 0, undefined))
}

/** @param earlier What the before in front of `from` returned. */
function runBefores(exchange: Exchange, from: number, earlier: unknown): Eventually<void> {
  const { layers } = exchange.route
  for (let index = from, result = earlier; ; index++) {
    if (exchange.isEnded) return finishRoute(exchange)
    if (result === false) throw new Forbidden()
    if (result instanceof Error) throw result
    if (index === layers.length) break
    result = callUserCode(exchange, callBefore, index)
    if (!isReady(exchange, result)) return awaitBefore(exchange, index, result)
  }
  return exchange.holdsFastify ? throughFastify(exchange, continueToValidation, runHandler) : runHandler(exchange)
}

function awaitBefore(exchange: Exchange, index: number, pending: unknown): Eventually<void> {
  return whenReady(exchange, pending, (_, result) => runBefores(exchange, index + 1, result))
}

function continueToValidation(exchange: Exchange): void {
  exchange.releaseFastify()
}

function runHandler(exchange: Exchange): Eventually<void> {
  // A preHandler hook may have answered without telling Fastify to stop.
  if (exchange.isEnded) return finishRoute(exchange)
  const { wrapper } = exchange.endpoint.fastify
  if (wrapper === undefined) return runHandlerAndAfters(exchange, finishRoute)
  return insideWrapper(exchange, wrapper, runHandlerAndAfters, finishRoute)
}

function runHandlerAndAfters(exchange: Exchange, next: Next): Eventually<void> {
  const { route, arrival, shared } = exchange
  let call = route.streamed === undefined ? callHandler : beginStreaming(exchange, callHandler)
  if (arrival.withheld !== undefined) call = withoutBody(exchange, call)
  if (shared.events.hasListeners) return runTimedHandler(exchange, call, next)
  const result = call(exchange)
  return isReady(exchange, result) ? takeResult(exchange, result, next) : awaitHandler(exchange, result, next)
}

function awaitHandler(exchange: Exchange, pending: unknown, next: Next): Eventually<void> {
  return whenReady(exchange, pending, (_, result) => takeResult(exchange, result, next))
}

function runTimedHandler(exchange: Exchange, call: typeof callHandler, next: Next): Eventually<void> {
  const start = performance.now()
  return runThen(exchange, call, (_, result) => {
    exchange.emit('flight.route.executed', exchange.routeInfo, secondsSince(start))
    return takeResult(exchange, result, next)
  })
}

export function callHandler(exchange: Exchange): unknown {
  const { entry, values } = exchange.match!
  const { action, scopeParams } = entry.route
  // Caught here already, since V8 would never optimise this function while each call ends in a `halt`.
  try {
    return action(exchange.ctx, ...(scopeParams === 0 ? values : values.slice(scopeParams)))
  } catch (error) {
    return unlessInterrupted(exchange, error)
  }
}

export function takeResult(exchange: Exchange, result: unknown, next: Next): Eventually<void> {
  if (exchange.isInterrupted || (exchange.isFinal && !(result instanceof Error))) discard(result)
  else if (result === true) exchange.passAfterAfters()
  else acceptResult(exchange, result)
  return runAfters(exchange, exchange.route.layers.length, undefined, next)
}

/** @param earlier What the after behind `from` returned. */
function runAfters(exchange: Exchange, from: number, earlier: unknown, next: Next): Eventually<void> {
  if (exchange.isHalted) return next(exchange)
  if (exchange.isInterrupted) exchange.passAfterAfters()
  else if (earlier === false) throw new Forbidden()
  exchange.reopen()

  // Most middleware is a function, and so has no after.
  const { layers } = exchange.route
  let index = from - 1
  while (index >= 0 && layers[index]!.beforeOnly) index--
  return index < 0 ? next(exchange) : runAfter(exchange, index, next)
}

function runAfter(exchange: Exchange, index: number, next: Next): Eventually<void> {
  const pending = callUserCode(exchange, callAfter, index)
  return whenReady(exchange, pending, (_, result) => runAfters(exchange, index, result, next))
}

export function finishRoute(exchange: Exchange): Eventually<void> {
  return exchange.wantsPass ? passOn(exchange, runRoute) : exchange.leaveRoute()
}
