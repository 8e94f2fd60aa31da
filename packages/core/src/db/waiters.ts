interface Waiter<T> {
  resolve(value: T | Promise<T>): void
  reject(error: Error): void
  deadline: number
  next: Waiter<T> | undefined
}

/** A queue of callers who all wait equally long, so that one timer serves them all. */
export class Waiters<T> {
  readonly #timeout: number
  readonly #lateError: () => Error
  #first: Waiter<T> | undefined
  #last: Waiter<T> | undefined
  #timer: NodeJS.Timeout | undefined

  constructor(timeout: number, lateError: () => Error) {
    this.#timeout = timeout
    this.#lateError = lateError
  }

  get empty(): boolean {
    return this.#first === undefined
  }

  wait(): Promise<T> {
    return new Promise((resolve, reject) => {
      const waiter = { resolve, reject, deadline: performance.now() + this.#timeout, next: undefined }
      if (this.#last) this.#last = this.#last.next = waiter
      else {
        this.#first = this.#last = waiter
        ;(this.#timer ??= setTimeout(() => this.#expire(), this.#timeout)).ref()
      }
    })
  }

  /** Gives the value to whoever has waited longest. */
  serve(value: T | Promise<T>): void {
    this.#shift()?.resolve(value)
  }

  refuseAll(error: () => Error): void {
    while (this.#first) this.#shift()?.reject(error())
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  #shift(): Waiter<T> | undefined {
    const waiter = this.#first
    if (waiter === undefined) return undefined
    this.#first = waiter.next
    // A served waiter that V8 has moved to its old generation would otherwise drag each later one, and its request, there.
    waiter.next = undefined
    if (this.#first === undefined) {
      this.#last = undefined
      // The timer is left to run for the next waiter, but must not keep the process alive meanwhile.
      this.#timer?.unref()
    }
    return waiter
  }

  #expire(): void {
    const now = performance.now()
    while (this.#first && this.#first.deadline <= now) this.#shift()?.reject(this.#lateError())
    this.#timer = this.#first && setTimeout(() => this.#expire(), this.#first.deadline - now)
  }
}
