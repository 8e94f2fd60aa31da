import { setTimeout as sleep } from 'node:timers/promises'
import { INTERRUPT, type Exchange } from '../exchange/exchange.js'
import { runningHelper } from '../exchange/helper-scope.js'
import type { Awaiter } from '../exchange/awaiter.js'
import type { Method } from '../extension/callable.js'
import { discard } from '../fastify/payload.js'
import { exchangeOf } from './exchange-key.js'
import type { Role } from './roles.js'

/**
 * The part of a helper's call that cannot wait its turn: ending the request, and stopping the handler.
 *
 * @param original Whether this is the built-in under its `_` name.
 */
export function withEffects(method: Method, role: Role, original: boolean): Method {
  return role.stops === undefined ? answering(method, role) : stopping(method, role.stops, original)
}

function answering(method: Method, { answers, final, writes }: Role): Method {
  return function (...args) {
    const exchange = exchangeOf(this)
    const { live } = exchange
    const hasEnded = exchange.isInterrupted || exchange.isFinal
    // A call from a running helper is part of one that was made earlier.
    if ((hasEnded || live !== undefined) && runningHelper(exchange) === undefined) {
      if (live !== undefined && (hasEnded || live.isClosed) && writes?.(args))
        return live.awaiter.isWaiting ? writeToNobody(exchange, live.awaiter) : undefined
      // An error is still worth its line in the log.
      if (hasEnded) return undefined
    }
    if (answers?.(args)) exchange.giveAnswer()
    const result = method.apply(this, args)
    if (final && runningHelper(exchange) === undefined) exchange.makeFinal()
    return result
  }
}

/** Ends a streamed handler that awaits it. For any other caller, such as a timer or another request, it just resolves. */
async function writeToNobody(exchange: Exchange, awaiter: Awaiter): Promise<void> {
  // The pause lets the promises between this write and the handler link up. It also keeps a loop that cannot be traced
  // to the handler from starving the server.
  await sleep(1)
  if (!awaiter.awaitsCaller()) return
  if (!exchange.hasFailed && !exchange.isFinal) exchange.halt()
  throw INTERRUPT
}

function stopping(method: Method, exit: 'halt' | 'pass', original: boolean): Method {
  /** What the call returns, if it does. */
  function take(ctx: unknown, args: unknown[]): unknown {
    const exchange = exchangeOf(ctx)
    const inStoppingHelper = runningHelper(exchange)?.stopping
    if (exchange.isMuted || (exchange.isInterrupted && !inStoppingHelper)) {
      for (const argument of args) discard(argument)
      // A final answer stands, but a halt still skips the afters.
      if (exit === 'halt' && !exchange.hasFailed) exchange.halt()
      return INTERRUPT
    }
    const result = method.apply(ctx, args)
    // Inside a mapped `halt`, `_halt` returns, so that the filters after it still run.
    if (original && inStoppingHelper) return result
    if (exit === 'halt') exchange.halt()
    else exchange.pass()
    return INTERRUPT
  }
  // V8 never optimises a function that always throws, so this one does nothing else.
  return function (...args) {
    const result = take(this, args)
    if (result === INTERRUPT) throw INTERRUPT
    return result
  }
}
