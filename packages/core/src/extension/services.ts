import { badArgument } from '../base/errors.js'
import { andThen, type Eventually } from '../base/eventually.js'
import { knownEntries } from '../base/settings.js'
import { findMethod, type Class } from './callable.js'

export interface ServiceOptions {
  /** `'request'` gives each request an instance of its own, disposed after the response. Default: `'shared'`. */
  lifetime?: 'shared' | 'request' | undefined
}

type Setup = (instance: object, ...ctx: unknown[]) => unknown

/** How to build a registered class. */
export class Service {
  readonly Class: Class
  readonly perRequest: boolean
  readonly #args: readonly unknown[]
  readonly #setup: Setup | undefined

  /** @param rest `[args], [setup], [options]`, of which any may be left out. */
  constructor(name: string, Class: unknown, rest: readonly unknown[]) {
    if (typeof Class !== 'function') throw badArgument(`The class of "${name}"`, 'a class', Class)
    const given = rest.filter((item) => item !== undefined)
    this.Class = Class as Class
    this.#args = Array.isArray(given[0]) ? (given.shift() as unknown[]) : []
    this.#setup = typeof given[0] === 'function' ? (given.shift() as Setup) : undefined

    const [options = {}] = given
    if (typeof options !== 'object' || options === null) {
      throw badArgument(`The constructor arguments of "${name}"`, 'an array', options)
    }
    const lifetime = knownEntries(options, ['lifetime'])[0]?.[1] ?? 'shared'
    if (lifetime !== 'shared' && lifetime !== 'request') {
      throw badArgument(`The lifetime of "${name}"`, '"shared" or "request"', lifetime)
    }
    this.perRequest = lifetime === 'request'
  }

  /** @param leading Arguments that the framework puts before the registered ones. */
  build(...leading: unknown[]): Eventually<object> {
    return this.#build(leading, [])
  }

  /** An instance for one request, whose set-up gets `ctx`. */
  buildFor(ctx: unknown): Eventually<object> {
    return this.#build([], [ctx])
  }

  #build(leading: unknown[], forSetup: unknown[]): Eventually<object> {
    const instance = Reflect.construct(this.Class, [...leading, ...this.#args]) as object
    return andThen(this.#setup?.(instance, ...forSetup), () => instance)
  }
}

/** The instances built for one lifetime: the application's, or a request's. */
export class Instances {
  readonly #built = new Map<Service, Eventually<object>>()

  /** @param ctx For an instance that belongs to a request. */
  of(service: Service, ctx?: unknown): Eventually<object> {
    let instance = this.#built.get(service)
    if (instance === undefined) {
      this.#built.set(service, (instance = ctx === undefined ? service.build() : service.buildFor(ctx)))
      // A set-up that failed is tried again by the next caller.
      if (instance instanceof Promise) instance.catch(() => this.#built.delete(service))
    }
    return instance
  }

  /** Disposes the newest first, since it may use the older ones. One failure does not spare the rest. */
  async dispose(report: (error: unknown) => void): Promise<void> {
    const instances = [...this.#built.values()].toReversed()
    this.#built.clear()
    for (const instance of instances) {
      try {
        await andThen(instance, dispose)
      } catch (error) {
        report(error)
      }
    }
  }
}

function dispose(instance: object): unknown {
  const disposable = instance as Partial<AsyncDisposable & Disposable>
  const method = disposable[Symbol.asyncDispose] ?? disposable[Symbol.dispose] ?? findMethod(instance, 'close')
  return method?.call(instance)
}
