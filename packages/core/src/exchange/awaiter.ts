let count = 0

/**
 * Waits for a promise, and can tell whether the code that asks is what that promise is waiting for.
 *
 * A write to a client that has gone must end the handler that awaits it, by rejecting. But a timer or another request
 * may await such a write too, and a rejection would end the process or fail that request. The asynchronous context
 * cannot tell a handler from the timers that it set. An asynchronous stack trace can: it lists the functions that await
 * the running one, which are just those that a rejection would reach.
 */
export class Awaiter {
  readonly #name = `awaitStreamedHandler${++count}$`
  #waiting = false

  get isWaiting(): boolean {
    return this.#waiting
  }

  follow(promise: Promise<unknown>): Promise<unknown> {
    const follower = async (): Promise<unknown> => {
      try {
        return await promise
      } finally {
        this.#waiting = false
      }
    }
    this.#waiting = true
    return Object.defineProperty(follower, 'name', { value: this.#name })()
  }

  /** Call it from an async function that has awaited something, so that its own callers are off the stack. */
  awaitsCaller(): boolean {
    // oxlint-disable-next-line typescript/unbound-method -- it is only put back
    const { stackTraceLimit, prepareStackTrace } = Error
    Error.stackTraceLimit = 200
    Error.prepareStackTrace = (_, calls): boolean => calls.some((call) => call.getFunctionName() === this.#name)
    try {
      return (new Error('A probe').stack as unknown) === true
    } finally {
      Error.stackTraceLimit = stackTraceLimit
      Error.prepareStackTrace = prepareStackTrace
    }
  }
}
