import { badArgument, ReservedName } from '../base/errors.js'
import { toFunction, type Callable, type Method } from './callable.js'
import type { Filter, Filters } from './filters.js'

/** All that users have attached to one name. */
export interface Slot extends Filters {
  mapped: Method | undefined
  service: Method | undefined
}

/** Core methods, properties, and names that would change how JavaScript treats the engine or a context. */
const RESERVED = new Set([
  ...'map register unregister before after get set has clear registerContainerHandler'.split(' '),
  ...'app req reply log params request response then toJSON'.split(' '),
  ...Object.getOwnPropertyNames(Object.prototype),
])

export const EMPTY_SLOT: Slot = { mapped: undefined, service: undefined, before: [], after: [] }

/**
 * Mapped methods, registered classes and filters, by name. Each change is handed to `install`, which builds the
 * method anew, so that a call does no looking up.
 */
export class Methods {
  /** `isCustomised('start')`, which every request asks. */
  startCustomised = false
  readonly #slots = new Map<string, Slot>()
  readonly #install: (name: string, slot: Slot) => void

  constructor(install: (name: string, slot: Slot) => void) {
    this.#install = install
  }

  map(name: string, method: Callable<Method>): void {
    const mapped = toFunction(method, `The method "${name}"`)
    this.#change(name, 'map', (slot) => (slot.mapped = mapped))
  }

  provide(name: string, service: Method | undefined): void {
    this.#change(name, 'register', (slot) => (slot.service = service))
  }

  filter(side: keyof Filters, name: string, callable: Callable<Filter>): void {
    const filter = toFunction(callable, `A filter on "${name}"`)
    this.#change(name, side, (slot) => slot[side].push(filter))
  }

  slot(name: string): Slot {
    return this.#slots.get(name) ?? EMPTY_SLOT
  }

  isCustomised(name: string): boolean {
    return this.#slots.has(name)
  }

  names(): string[] {
    return [...this.#slots.keys()]
  }

  #change(name: string, verb: string, change: (slot: Slot) => unknown): void {
    if (typeof name !== 'string' || name === '') throw badArgument(`The name given to ${verb}()`, 'a string', name)
    if (RESERVED.has(name) || name.startsWith('_')) throw new ReservedName(name, verb)
    const slot = this.#slots.get(name) ?? { mapped: undefined, service: undefined, before: [], after: [] }
    change(slot)
    this.#slots.set(name, slot)
    this.startCustomised ||= name === 'start'
    this.#install(name, slot)
  }
}

/** Puts a method on a prototype as a class would, or takes it away. */
export function defineMethod(prototype: object, name: string, value: unknown): void {
  if (value === undefined) Reflect.deleteProperty(prototype, name)
  else Object.defineProperty(prototype, name, { value, writable: true, configurable: true })
}

/** The built-in method, which is on the class that this prototype's class extends. */
export function builtInOf(prototype: object, name: string): Method {
  return Reflect.get(Object.getPrototypeOf(prototype) as object, name) as Method
}
