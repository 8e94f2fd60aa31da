/** A helper's promise, which knows whether anyone is waiting for it. */
export class Task extends Promise<unknown> {
  observed = false
  onObserved: (() => void) | undefined

  static override get [Symbol.species](): PromiseConstructor {
    return Promise
  }

  /** Follows the promise. A rejection that nobody observes goes to `failed`, not to the process. */
  static following(promise: Promise<unknown>, done: () => void, failed: (error: unknown) => void): Task {
    const task = new Task((resolve) => resolve(promise))
    void Promise.prototype.then.call(task, done, failed)
    return task
  }

  // oxlint-disable-next-line unicorn/no-thenable -- it is a promise
  override then<Value = unknown, Reason = never>(
    fulfilled?: ((value: unknown) => Value | PromiseLike<Value>) | null,
    rejected?: ((reason: unknown) => Reason | PromiseLike<Reason>) | null,
  ): Promise<Value | Reason> {
    this.observed = true
    this.onObserved?.()
    return super.then(fulfilled, rejected)
  }
}

/**
 * Who a running helper holds up.
 * - `everyone`: a built-in that runs no user code, so nothing can be calling from inside it.
 * - `callers`: a response helper with user code in it. That code may call helpers too, and if it waited for one that
 *   waits for it, the request would hang. So it lets go as soon as any helper is awaited, and never holds up `_name`.
 * - `nobody`: any other mapped method. The response waits for it unless its caller has taken charge of the promise.
 */
export type Holds = 'everyone' | 'callers' | 'nobody'

/** Keeps the helpers of one request in the order they were called, whether or not they were awaited. */
export class Sequence {
  readonly #running = new Map<Task, Holds>()
  readonly #holders = { everyone: new Set<Task>(), callers: new Set<Task>() }
  readonly #waiting = new Set<() => void>()
  readonly #failed = new Map<Task, unknown>()
  readonly #idle: (() => void)[] = []

  /** @param original Whether the call is to a built-in under its `_` name. */
  holdsUp(original: boolean): boolean {
    return this.#holders.everyone.size > 0 || (!original && this.#holders.callers.size > 0)
  }

  /** Makes the call when its turn comes. */
  defer(call: () => unknown, holds: Holds): Task {
    const turn = new Promise((resolve, reject) => {
      this.#waiting.add(() => {
        try {
          const result = call()
          resolve(result instanceof Promise ? this.#hold(result, holds) : result)
        } catch (error) {
          reject(error)
        }
      })
    })
    return this.#watch(turn, 'callers')
  }

  /** Follows a call that has begun. */
  follow(promise: Promise<unknown>, holds: Holds): Task {
    const task = this.#watch(promise, holds)
    if (holds !== 'nobody') this.#holders[holds].add(task)
    return task
  }

  /** `undefined` if nothing is left to wait for. It fails with the first error that nobody caught. */
  settled(): Promise<void> | undefined {
    if (this.#busy()) return new Promise<void>((resolve) => this.#idle.push(resolve)).then(() => this.settled())
    for (const [task, error] of this.#failed) {
      if (task.observed) continue
      this.#failed.clear()
      return Promise.reject(error)
    }
    return undefined
  }

  #hold(promise: Promise<unknown>, holds: Holds): Promise<unknown> {
    const task = this.follow(promise, holds)
    // Its caller has the deferred task; this one only holds the others up.
    task.observed = true
    return promise
  }

  #watch(promise: Promise<unknown>, holds: Holds): Task {
    const done = (): void => {
      this.#running.delete(task)
      if (holds !== 'nobody') this.#holders[holds].delete(task)
      this.#advance()
    }
    const task = Task.following(promise, done, (error) => {
      this.#failed.set(task, error)
      done()
    })
    task.onObserved = () => {
      this.#holders.callers.clear()
      this.#advance()
    }
    this.#running.set(task, holds)
    return task
  }

  #advance(): void {
    for (const call of this.#waiting) {
      if (this.holdsUp(false)) break
      this.#waiting.delete(call)
      call()
    }
    if (!this.#busy()) for (const resolve of this.#idle.splice(0)) resolve()
  }

  #busy(): boolean {
    for (const [task, holds] of this.#running) if (holds !== 'nobody' || !task.observed) return true
    return false
  }
}
