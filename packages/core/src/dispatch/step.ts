// User code may be synchronous or not. These keep a request synchronous for as long as all of its code is.
import { isThenable, type Eventually } from '../base/eventually.js'
import { INTERRUPT, type Exchange } from '../exchange/exchange.js'
import { Task } from '../exchange/helper-queue.js'
import { adopt, discard } from '../fastify/payload.js'

export type UserCode = (exchange: Exchange, index: number) => unknown
export type Next = (exchange: Exchange, value?: unknown) => Eventually<void>

/** Runs a piece of user code, waits for it and for the helpers that it left running, and goes on with `next`. */
export function runThen(exchange: Exchange, code: UserCode, next: Next): Eventually<void> {
  return whenReady(exchange, callUserCode(exchange, code, 0), next)
}

/** A `halt` or a `pass` ends here. What follows finds it in the exchange. */
export function callUserCode(exchange: Exchange, code: UserCode, index: number): unknown {
  try {
    return code(exchange, index)
  } catch (error) {
    return unlessInterrupted(exchange, error)
  }
}

/** Throws the error on, unless there has been a halt or a pass. The first one is final, whatever a `catch` made of it. */
export function unlessInterrupted(exchange: Exchange, error: unknown): undefined {
  if (exchange.isInterrupted || (error === INTERRUPT && exchange.isFinal)) return undefined
  throw error
}

/** Whether there is nothing to wait for, so that the caller can go on by itself. */
export function isReady(exchange: Exchange, value: unknown): boolean {
  return exchange.helpers === undefined && !isThenable(value)
}

export function whenReady(exchange: Exchange, value: unknown, next: Next): Eventually<void> {
  return isReady(exchange, value) ? next(exchange, value) : waitFor(exchange, value, next)
}

function waitFor(exchange: Exchange, value: unknown, next: Next): Eventually<void> {
  const epoch = exchange.errorEpoch
  function goOn(result: unknown): Eventually<void> {
    if (exchange.errorEpoch === epoch) return whenReady(exchange, result, next)
    // An error, such as a timeout, has answered meanwhile. This unwinds the work that it took over from.
    discard(result)
    throw INTERRUPT
  }

  // A reply is a thenable too, which settles only after it is sent.
  if (value !== exchange.reply && isThenable(value) && !(value instanceof Task && exchange.isInterrupted))
    return Promise.resolve(value).then(goOn, (error: unknown) => goOn(unlessInterrupted(exchange, error)))

  const helpers = exchange.helpers?.settled()
  if (helpers === undefined) return next(exchange, value)
  adopt(value)
  return helpers.then(
    () => goOn(value),
    (error: unknown) => {
      if (error === INTERRUPT) return goOn(value)
      discard(value)
      throw error
    },
  )
}

/**
 * Lets Fastify take the request on, to its hooks or its validation, and goes on with `next` when it hands the request
 * back. `next` runs inside that call, so it has whatever asynchronous context the hooks have set up.
 */
export function throughFastify(exchange: Exchange, letGo: (exchange: Exchange) => void, next: Next): Eventually<void> {
  let outcome: (() => Eventually<void>) | undefined
  let deliver: ((outcome: () => Eventually<void>) => void) | undefined

  function onWake(failure?: unknown): void {
    try {
      if (failure !== undefined) throw failure
      const result = next(exchange)
      outcome = () => result
    } catch (error) {
      outcome = () => {
        throw error
      }
    }
    deliver?.(outcome)
  }
  exchange.park(onWake)
  letGo(exchange)
  if (outcome !== undefined) return outcome()
  return new Promise<() => Eventually<void>>((resolve) => (deliver = resolve)).then((later) => later())
}

export function nothing(): void {}
