import { secondsSince } from '../extension/events.js'
import type { Verdict } from '../http/conditional.js'
import type { Exchange } from '../exchange/exchange.js'

interface Halting {
  _halt(status: number): never
}

/** Stops the handler with a 304 or a 412 if the request's preconditions call for it. */
export function checkPreconditions(exchange: Exchange, validator: 'etag' | 'lastModified', check: () => Verdict): void {
  if (exchange.isInterrupted) return
  const start = performance.now()
  // Preconditions say nothing about a redirect, an error, or a method that selects no representation.
  const applies = exchange.reply.statusCode < 300 && !['OPTIONS', 'TRACE'].includes(exchange.request.method)
  const verdict = applies ? check() : undefined
  if (exchange.shared.events.hasListeners)
    exchange.emit('flight.cache.checked', validator, verdict === 304, secondsSince(start))
  if (verdict !== undefined) (exchange.ctx as unknown as Halting)._halt(verdict)
}
