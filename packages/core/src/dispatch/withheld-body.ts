import { BodyLeftUnread } from '../base/errors.js'
import type { Exchange } from '../exchange/exchange.js'
import { discard } from '../fastify/payload.js'
import { unlessInterrupted } from './step.js'

type Call = (exchange: Exchange) => unknown

/**
 * Runs a handler that may only pass: the body is beyond its own route's limits, and has been kept for a later route.
 * Reading the body throws the error that the route would have refused it with, and so does ending without a pass.
 */
export function withoutBody({ arrival, request }: Exchange, call: Call): Call {
  const refusal = arrival.withheld!
  function refuse(): never {
    throw refusal
  }
  function restore(): void {
    arrival.hideBody(false)
    // A request that may pass in this way keeps its body behind an accessor of its class.
    Reflect.deleteProperty(request, 'body')
  }

  return async (exchange) => {
    arrival.hideBody(true)
    Object.defineProperty(request, 'body', { get: refuse, configurable: true })
    let result: unknown
    try {
      result = await call(exchange)
    } catch (error) {
      unlessInterrupted(exchange, error)
    } finally {
      restore()
    }
    if (result === true || exchange.wantsPass || exchange.isSentByUser || refusal instanceof BodyLeftUnread)
      return result
    discard(result)
    exchange.thaw()
    throw refusal
  }
}
