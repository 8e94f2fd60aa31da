import { badArgument } from '../base/errors.js'
import { andThen, type Eventually } from '../base/eventually.js'
import { findMethod, type Class } from './callable.js'

/** Builds controller and middleware classes. */
export class Container {
  #resolve: ((Class: Class, ctx: unknown) => unknown) | undefined

  use(handler: unknown): void {
    const get = typeof handler === 'object' && handler !== null ? findMethod(handler, 'get') : undefined
    if (get) this.#resolve = (Class) => get.call(handler, Class)
    else if (typeof handler === 'function') this.#resolve = handler as (Class: Class, ctx: unknown) => unknown
    else throw badArgument('A container handler', 'a function, or an object with a get() method', handler)
  }

  build(Class: Class, ctx: unknown): Eventually<object> {
    return andThen(this.#resolve?.(Class, ctx), (instance) => instance ?? (Reflect.construct(Class, [ctx]) as object))
  }
}
