/**
 * Handlebars and Liquid read only an object's own properties, and those of `ctx` are getters of its class. This reads
 * them for those engines, in `ctx` and in what was reached from it. Methods stay out of reach.
 */
export class ContextReader {
  readonly #ctx: object
  #reached: Set<unknown> | undefined

  constructor(ctx: object) {
    this.#ctx = ctx
  }

  /** `undefined` leaves the property to the engine. */
  read(holder: unknown, name: unknown): unknown {
    if (holder !== this.#ctx && this.#reached?.has(holder) !== true) return undefined
    if (typeof name !== 'string' || name in Object.prototype) return undefined
    const value: unknown = Reflect.get(holder as object, name)
    if (typeof value === 'object' && value !== null) (this.#reached ??= new Set()).add(value)
    return typeof value === 'function' ? undefined : value
  }
}
