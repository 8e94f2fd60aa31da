import type { Eventually } from '../base/eventually.js'
import { report } from '../context/error-page.js'
import { INTERRUPT, type Exchange } from '../exchange/exchange.js'
import { asError } from '../http/failures.js'
import { callUserCode, isReady, whenReady, type Next, type UserCode } from './step.js'

export type OnFailure = (exchange: Exchange, error: unknown) => void

/** Runs the code and then one of its two ends, unless an error has taken the request over meanwhile. */
export function supervise(exchange: Exchange, code: UserCode, onSuccess: Next, onFailure: OnFailure): void {
  const epoch = exchange.errorEpoch
  try {
    const value = callUserCode(exchange, code, 0)
    const atOnce = isReady(exchange, value) && exchange.started === undefined && exchange.errorEpoch === epoch
    const pending = atOnce ? onSuccess(exchange, value) : succeedLater(exchange, value, epoch, onSuccess)
    if (pending !== undefined) failLater(exchange, pending, epoch, onFailure)
  } catch (error) {
    if (exchange.errorEpoch === epoch) onFailure(exchange, error)
  }
}

function succeedLater(exchange: Exchange, outcome: unknown, epoch: number, onSuccess: Next): Eventually<void> {
  const succeed: Next = (_, value) => {
    if (exchange.errorEpoch !== epoch) return
    // A mapped `start` need not have awaited `_start()`.
    const { started } = exchange
    return started === undefined || started.observed
      ? onSuccess(exchange, value)
      : whenReady(exchange, started, succeed)
  }
  return whenReady(exchange, outcome, succeed)
}

function failLater(exchange: Exchange, pending: Promise<void>, epoch: number, onFailure: OnFailure): void {
  pending.catch((error: unknown) => {
    if (exchange.errorEpoch === epoch) onFailure(exchange, error)
    else if (error !== INTERRUPT) reportLate(exchange, error)
  })
}

/** Logs an error that can no longer be answered. */
export function reportLate(exchange: Exchange, thrown: unknown): void {
  const { reported } = exchange
  if (reported !== undefined && (thrown === reported || thrown === reported.cause)) return
  try {
    report(exchange, asError(thrown), 500)
  } catch (error) {
    if (!repeatsLastError(exchange, asError(error)))
      exchange.request.log.error({ err: error }, 'A listener for "flight.error" failed')
  }
}

/** A hook or a listener that fails again, on the error that it caused, is one fault. */
export function repeatsLastError({ reported }: Exchange, error: Error): boolean {
  return error.message === reported?.message
}
