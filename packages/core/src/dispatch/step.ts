import { isThenable, type Eventually } from '../base/eventually.js'
import { INTERRUPT, type Exchange } from '../exchange/exchange.js'
import { Task } from '../exchange/helper-queue.js'

export type Work = (exchange: Exchange) => unknown
export type Next = (exchange: Exchange, value?: unknown) => Eventually<void>

/**
 * Runs a piece of user code, waits for it and for the helpers that it left running, and goes on with `next`, all at
 * once if nothing is asynchronous. A `halt` or a `pass` ends here, and `next` finds it in `exchange.signal`.
 */
export function step(exchange: Exchange, work: Work, next: Next): Eventually<void> {
  return settle(exchange, attempt(exchange, work), next)
}

/** The first half of a step. A caller that finds its value `isFinal` can go on by itself, and otherwise has it settled. */
export function attempt(exchange: Exchange, work: Work): unknown {
  try {
    return work(exchange)
  } catch (error) {
    return unlessSignalled(exchange, error)
  }
}

/** Throws the error on, unless there has been a signal. The first one is final, whatever a `catch` made of it. */
export function unlessSignalled(exchange: Exchange, error: unknown): undefined {
  if (exchange.signal === undefined) throw error
  return undefined
}

export function isFinal(exchange: Exchange, value: unknown): boolean {
  return exchange.helpers === undefined && !isThenable(value)
}

export function settle(exchange: Exchange, value: unknown, next: Next): Eventually<void> {
  return isFinal(exchange, value) ? next(exchange, value) : wait(exchange, value, next)
}

function wait(exchange: Exchange, value: unknown, next: Next): Eventually<void> {
  // A reply is a thenable too, which settles only after it is sent.
  if (value !== exchange.reply && isThenable(value) && !(value instanceof Task && exchange.signal !== undefined)) {
    return Promise.resolve(value).then(
      (result) => settle(exchange, result, next),
      (error: unknown) => settle(exchange, unlessSignalled(exchange, error), next),
    )
  }
  const helpers = exchange.helpers?.settled()
  if (helpers === undefined) return next(exchange, value)
  return helpers.then(
    () => settle(exchange, value, next),
    (error: unknown) => {
      if (error !== INTERRUPT) throw error
      return settle(exchange, value, next)
    },
  )
}

/**
 * Lets Fastify take the request on, to its hooks or its validation, and goes on with `next` when it reaches the route's
 * handler. `next` runs inside that call, so it has whatever asynchronous context the hooks have set up.
 */
export function throughFastify(exchange: Exchange, proceed: () => void, next: Next): Eventually<void> {
  let outcome: (() => Eventually<void>) | undefined
  let deliver: ((outcome: () => Eventually<void>) => void) | undefined

  function resume(failure?: unknown): void {
    exchange.resume = undefined
    exchange.running = true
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
  exchange.resume = resume
  // A hook may answer, and then the request never comes back.
  exchange.rest()
  proceed()
  if (outcome !== undefined) return outcome()
  return new Promise<() => Eventually<void>>((resolve) => (deliver = resolve)).then((later) => later())
}

export function nothing(): void {}
