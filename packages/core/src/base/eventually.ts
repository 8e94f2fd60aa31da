/** A value now, or a promise of it. Working with these keeps synchronous code synchronous. */
export type Eventually<T> = T | Promise<T>

/** Calls `next` at once for a plain value, and on fulfilment for a promise. */
export function andThen<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value)
}

/** Visits the items one after another, waiting for promises, until a visit gives `false`. */
export function each<T>(items: readonly T[], visit: (item: T) => unknown, from = 0): Eventually<void> {
  for (let index = from; index < items.length; index++) {
    const result = visit(items[index]!)
    if (result === false) return
    if (result instanceof Promise) {
      return result.then((value: unknown) => (value === false ? undefined : each(items, visit, index + 1)))
    }
  }
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function'
}
