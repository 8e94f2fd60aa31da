import { badArgument } from '../base/errors.js'
import { each, type Eventually } from '../base/eventually.js'
import { toFunction, type Callable, type Method } from './callable.js'

export class Events {
  /** Whether anyone could hear the framework's own events. Until then, requests neither raise nor time them. */
  heard = false
  readonly #listeners = new Map<string, readonly Method[]>()

  on(name: string, listener: Callable<Method>): void {
    if (typeof name !== 'string') throw badArgument("An event's name", 'a string', name)
    this.#listeners.set(name, [...(this.#listeners.get(name) ?? []), toFunction(listener, `A listener for "${name}"`)])
    this.heard ||= name.startsWith('flight.')
  }

  trigger(self: unknown, name: string, args: unknown[]): Eventually<void> {
    const listeners = this.#listeners.get(name)
    return listeners && each(listeners, (listener) => listener.apply(self, args))
  }
}

/** Seconds since a reading of `performance.now()`. */
export function secondsSince(start: number): number {
  return (performance.now() - start) / 1000
}
