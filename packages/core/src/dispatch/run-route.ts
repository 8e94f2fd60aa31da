import { Forbidden } from '../base/errors.js'
import { andThen, type Eventually } from '../base/eventually.js'
import type { Class, Method } from '../extension/callable.js'
import { secondsSince } from '../extension/events.js'
import type { Exchange } from '../exchange/exchange.js'
import { acceptResult } from '../context/result.js'
import { paramsOf, routeInfoOf } from '../context/route-info.js'
import type { Definition } from '../routing/definition.js'
import { badMiddleware, hasSide } from '../routing/layer.js'
import { passOn } from './pass.js'
import { attempt, isFinal, nothing, settle, step, throughFastify, unlessSignalled } from './step.js'
import { beginStreaming } from './stream.js'

/** One route: its befores, Fastify's validation, the handler, its afters, and then the next route if it passed. */
export function runRoute(exchange: Exchange): Eventually<void> {
  exchange.passable = true
  exchange.layer = 0
  exchange.middleware = undefined
  if (!exchange.shared.events.heard) return nextBefore(exchange)
  exchange.emit('flight.route.matched', routeInfoOf(exchange))
  return step(exchange, nothing, nextBefore)
}

function nextBefore(exchange: Exchange, earlier?: unknown): Eventually<void> {
  for (let result = earlier; ;) {
    if (exchange.signal === 'pass') return passOn(exchange, runRoute)
    if (exchange.ended) return leave(exchange)
    if (result === false) throw new Forbidden()
    if (exchange.layer >= routeOf(exchange).layers.length) break
    result = attempt(exchange, callBefore)
    if (!isFinal(exchange, result)) return settle(exchange, result, nextBefore)
  }

  const { gate } = exchange
  if (gate === undefined) return runHandler(exchange)
  exchange.gate = undefined
  return throughFastify(exchange, gate, runHandler)
}

function callBefore(exchange: Exchange): unknown {
  const index = exchange.layer++
  const { instance, Class } = routeOf(exchange).layers[index]!
  if (instance !== undefined) return callSide(exchange, index, instance, 'before')
  return buildAndCall(exchange, index, Class!)
}

function buildAndCall(exchange: Exchange, index: number, Middleware: Class): unknown {
  return andThen(exchange.shared.container.build(Middleware, exchange.ctx), (built) => {
    if (!hasSide(built)) throw badMiddleware(built)
    ;(exchange.middleware ??= [])[index] = built
    return callSide(exchange, index, built, 'before')
  })
}

function runHandler(exchange: Exchange): Eventually<void> {
  const { streamed } = routeOf(exchange)
  if (streamed !== undefined) beginStreaming(exchange, streamed)
  return exchange.shared.events.heard ? runTimedHandler(exchange) : step(exchange, callHandler, takeResult)
}

function runTimedHandler(exchange: Exchange): Eventually<void> {
  const start = performance.now()
  return step(exchange, callHandler, (_, result) => {
    exchange.emit('flight.route.executed', routeInfoOf(exchange), secondsSince(start))
    return takeResult(exchange, result)
  })
}

export function callHandler(exchange: Exchange): unknown {
  const { action, scopeParams } = routeOf(exchange)
  const { values } = exchange.match!
  // Caught here already, since V8 would never optimise this function while each call ends in a `halt`.
  try {
    return action(exchange.ctx, ...(scopeParams === 0 ? values : values.slice(scopeParams)))
  } catch (error) {
    return unlessSignalled(exchange, error)
  }
}

export function takeResult(exchange: Exchange, result: unknown): Eventually<void> {
  if (exchange.signal === undefined) {
    if (result === true) exchange.passing = true
    else acceptResult(exchange, result)
  }
  return nextAfter(exchange)
}

function nextAfter(exchange: Exchange, result?: unknown): Eventually<void> {
  if (exchange.signal === 'halt') return leave(exchange)
  if (exchange.signal === 'pass') {
    exchange.release()
    exchange.passing = true
  } else if (result === false) throw new Forbidden()

  // Most middleware is a function, and so has no after.
  while (exchange.layer > 0 && routeOf(exchange).layers[exchange.layer - 1]!.beforeOnly) exchange.layer--
  if (exchange.layer > 0) return step(exchange, callAfter, nextAfter)
  return exchange.passing ? passOn(exchange, runRoute) : leave(exchange)
}

function callAfter(exchange: Exchange): unknown {
  const index = --exchange.layer
  return callSide(exchange, index, routeOf(exchange).layers[index]!.instance ?? exchange.middleware![index]!, 'after')
}

function callSide(exchange: Exchange, index: number, middleware: object, side: 'before' | 'after'): unknown {
  const sides = middleware as { before?: Method; after?: Method }
  const method = side === 'before' ? sides.before : sides.after
  if (typeof method !== 'function') return undefined
  if (exchange.shared.events.heard) return callTimed(exchange, index, method.bind(middleware), side)
  return method.call(middleware, exchange.ctx, paramsOf(exchange))
}

function callTimed(exchange: Exchange, index: number, method: Method<void>, side: 'before' | 'after'): unknown {
  const start = performance.now()
  return andThen(method(exchange.ctx, paramsOf(exchange)), (result) => {
    const { source } = routeOf(exchange).layers[index]!
    exchange.emit('flight.middleware.executed', routeInfoOf(exchange), source, side, secondsSince(start))
    return result
  })
}

function leave(exchange: Exchange): void {
  exchange.passable = false
}

function routeOf(exchange: Exchange): Definition {
  return exchange.match!.entry.route
}
