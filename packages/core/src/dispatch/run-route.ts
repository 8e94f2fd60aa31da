import { Forbidden } from '../errors.js'
import { andThen, type Eventually } from '../eventually.js'
import { findMethod } from '../extension/callable.js'
import { secondsSince } from '../extension/events.js'
import type { Exchange } from '../http/exchange.js'
import { acceptResult } from '../http/result.js'
import { paramsOf, routeInfoOf } from '../http/route-info.js'
import type { Definition } from '../routing/definition.js'
import { badMiddleware, hasSide } from '../routing/layer.js'
import { passOn } from './pass.js'
import { nothing, step, throughFastify } from './step.js'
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

function nextBefore(exchange: Exchange, result?: unknown): Eventually<void> {
  if (exchange.signal === 'pass') return passOn(exchange, runRoute)
  if (exchange.ended) return leave(exchange)
  if (result === false) throw new Forbidden()
  if (exchange.layer < routeOf(exchange).layers.length) return step(exchange, callBefore, nextBefore)

  const { gate } = exchange
  if (gate === undefined) return runHandler(exchange)
  exchange.gate = undefined
  return throughFastify(exchange, gate, runHandler)
}

function callBefore(exchange: Exchange): unknown {
  const index = exchange.layer++
  const { instance, Class } = routeOf(exchange).layers[index]!
  if (instance !== undefined) return callSide(exchange, index, instance, 'before')
  return andThen(exchange.shared.container.build(Class!, exchange.ctx), (built) => {
    if (!hasSide(built)) throw badMiddleware(built)
    ;(exchange.middleware ??= [])[index] = built
    return callSide(exchange, index, built, 'before')
  })
}

function runHandler(exchange: Exchange): Eventually<void> {
  const { streamed } = routeOf(exchange)
  if (streamed !== undefined) beginStreaming(exchange, streamed)
  if (!exchange.shared.events.heard) return step(exchange, callHandler, takeResult)

  const start = performance.now()
  return step(exchange, callHandler, (_, result) => {
    exchange.emit('flight.route.executed', routeInfoOf(exchange), secondsSince(start))
    return takeResult(exchange, result)
  })
}

export function callHandler(exchange: Exchange): unknown {
  const { action, scopeParams } = routeOf(exchange)
  const { values } = exchange.match!
  return action(exchange.ctx, ...(scopeParams === 0 ? values : values.slice(scopeParams)))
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

  if (exchange.layer > 0) return step(exchange, callAfter, nextAfter)
  return exchange.passing ? passOn(exchange, runRoute) : leave(exchange)
}

function callAfter(exchange: Exchange): unknown {
  const index = --exchange.layer
  return callSide(exchange, index, routeOf(exchange).layers[index]!.instance ?? exchange.middleware![index]!, 'after')
}

function callSide(exchange: Exchange, index: number, middleware: object, side: 'before' | 'after'): unknown {
  const method = findMethod(middleware, side)
  if (method === undefined) return undefined
  if (!exchange.shared.events.heard) return method.call(middleware, exchange.ctx, paramsOf(exchange))

  const start = performance.now()
  return andThen(method.call(middleware, exchange.ctx, paramsOf(exchange)), (result) => {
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
