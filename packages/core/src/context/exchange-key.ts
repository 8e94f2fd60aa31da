import type { Exchange } from '../exchange/exchange.js'

export const kExchange = Symbol('flight.exchange')

/** The state behind a `ctx`. */
export function exchangeOf(ctx: unknown): Exchange {
  return (ctx as { [kExchange]: Exchange })[kExchange]
}
