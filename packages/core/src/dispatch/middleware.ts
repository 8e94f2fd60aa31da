import { andThen } from '../base/eventually.js'
import type { Exchange } from '../exchange/exchange.js'
import type { Class, Method } from '../extension/callable.js'
import { secondsSince } from '../extension/events.js'
import { badMiddleware, hasSide } from '../routing/layer.js'

type Side = 'before' | 'after'

/** @param index The middleware's place among the route's. */
export function callBefore(exchange: Exchange, index: number): unknown {
  const { instance, Class } = exchange.route.layers[index]!
  return instance === undefined ? buildAndCall(exchange, index, Class!) : callSide(exchange, index, instance, 'before')
}

export function callAfter(exchange: Exchange, index: number): unknown {
  return callSide(exchange, index, exchange.route.layers[index]!.instance ?? exchange.middlewareAt(index), 'after')
}

function buildAndCall(exchange: Exchange, index: number, Middleware: Class): unknown {
  return andThen(exchange.shared.container.build(Middleware, exchange.ctx), (built) => {
    if (!hasSide(built)) throw badMiddleware(built)
    exchange.keepMiddleware(index, built)
    return callSide(exchange, index, built, 'before')
  })
}

function callSide(exchange: Exchange, index: number, middleware: object, side: Side): unknown {
  const sides = middleware as { before?: Method; after?: Method }
  const method = side === 'before' ? sides.before : sides.after
  if (typeof method !== 'function') return undefined
  if (exchange.shared.events.hasListeners) return callTimed(exchange, index, method.bind(middleware), side)
  return method.call(middleware, exchange.ctx, exchange.params)
}

function callTimed(exchange: Exchange, index: number, method: Method<void>, side: Side): unknown {
  const start = performance.now()
  return andThen(method(exchange.ctx, exchange.params), (result) => {
    const { source } = exchange.route.layers[index]!
    exchange.emit('flight.middleware.executed', exchange.routeInfo, source, side, secondsSince(start))
    return result
  })
}
