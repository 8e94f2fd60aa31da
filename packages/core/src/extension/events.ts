import { badArgument } from '../base/errors.js'
import { each, type Eventually } from '../base/eventually.js'
import { isMethodPair, toFunction, type Callable, type Method } from './callable.js'

interface Listener {
  /** As it was given, which is how `off` is told of it. */
  readonly source: Callable<Method>
  readonly call: Method
}

export class Events {
  /** Whether anything listens for the framework's own events. Until then, requests neither raise nor time them. */
  hasListeners = false
  readonly #listeners = new Map<string, readonly Listener[]>()

  on(name: string, listener: Callable<Method>): void {
    if (typeof name !== 'string') throw badArgument("An event's name", 'a string', name)
    const added = { source: listener, call: toFunction(listener, `A listener for "${name}"`) }
    this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), added])
    this.hasListeners ||= name.startsWith('flight.')
  }

  /** Removes the listener once, or without one all of that event's. */
  off(name: string, listener: Callable<Method> | undefined): void {
    if (typeof name !== 'string') throw badArgument("An event's name", 'a string', name)
    if (listener === undefined) return void this.#listeners.delete(name)
    if (typeof listener !== 'function' && !isMethodPair(listener))
      throw badArgument(`The listener to remove from "${name}"`, "a function or [object, 'method']", listener)
    const listeners = this.#listeners.get(name) ?? []
    const index = listeners.findLastIndex(({ source }) => isSame(source, listener))
    if (index !== -1) this.#listeners.set(name, listeners.toSpliced(index, 1))
  }

  trigger(self: unknown, name: string, args: unknown[]): Eventually<void> {
    const listeners = this.#listeners.get(name)
    return listeners && each(listeners, ({ call }) => call.apply(self, args))
  }
}

function isSame(one: Callable<Method>, other: Callable<Method>): boolean {
  return one === other || (isMethodPair(one) && isMethodPair(other) && one[0] === other[0] && one[1] === other[1])
}

/** Seconds since a reading of `performance.now()`. */
export function secondsSince(start: number): number {
  return (performance.now() - start) / 1000
}
