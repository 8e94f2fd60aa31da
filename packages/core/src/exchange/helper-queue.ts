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

/** Keeps helpers in the order they were called, whether or not they were awaited. */
export class HelperQueue {
  /** The last helper in the queue. It is fulfilled however that helper ends. */
  #last: Promise<void> | undefined
  /** Methods that hold nobody up. */
  readonly #beside = new Set<Task>()
  readonly #failed = new Map<Task, unknown>()
  readonly #waiting: (() => void)[] = []

  /** Whether a helper that is called now must wait. */
  get busy(): boolean {
    return this.#last !== undefined
  }

  /** Makes the call when its turn comes. */
  defer(call: () => unknown): Task {
    return this.follow(Promise.resolve(this.#last).then(call))
  }

  /** Has later helpers wait for one that has begun. */
  follow(promise: Promise<unknown>): Task {
    let leave: () => void
    const place = (this.#last = new Promise((resolve) => (leave = resolve)))
    return this.#watch(promise, () => {
      if (this.#last === place) this.#last = undefined
      leave()
    })
  }

  /** Follows a method that runs beside the helpers. It is waited for unless its caller takes charge of the promise. */
  followBeside(promise: Promise<unknown>): Task {
    const task = this.#watch(promise, () => this.#beside.delete(task))
    const release = (): void => {
      this.#beside.delete(task)
      this.#wake()
    }
    task.onObserved = release
    this.#beside.add(task)
    return task
  }

  /** `undefined` if nothing is left to wait for. It fails with the first error that nobody caught. */
  settled(): Promise<void> | undefined {
    if (this.busy || this.#beside.size > 0) {
      return new Promise<void>((resolve) => this.#waiting.push(resolve)).then(() => this.settled())
    }
    for (const [task, error] of this.#failed) {
      if (task.observed) continue
      this.#failed.clear()
      return Promise.reject(error)
    }
    return undefined
  }

  #watch(promise: Promise<unknown>, ended: () => void): Task {
    const done = (): void => {
      ended()
      this.#wake()
    }
    const task = Task.following(promise, done, (error) => {
      this.#failed.set(task, error)
      done()
    })
    return task
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve()
  }
}
