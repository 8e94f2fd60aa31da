import type { Exchange } from '../exchange/exchange.js'

/** Registered, so that middleware which a second copy of this package has made with `provide` finds the state too. */
export const kExchange = Symbol.for('fastify-flight.exchange')

/** The state behind a `ctx`. */
export function exchangeOf(ctx: unknown): Exchange {
  return (ctx as { [kExchange]: Exchange })[kExchange]
}
