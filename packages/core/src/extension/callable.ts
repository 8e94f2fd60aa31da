import { badArgument, MissingMethod } from '../base/errors.js'

/** Any function, seen from inside the framework, where its arguments are only handed on. */
export type Method<This = unknown> = (this: This, ...args: unknown[]) => unknown

/** Any class. */
export type Class<Instance = object> = new (...args: never[]) => Instance

/** A function, or an object with the name of one of its methods. */
export type Callable<Fn> = Fn | readonly [target: object, method: string]

export function isMethodPair(value: unknown): value is readonly [object, string] {
  return Array.isArray(value) && value.length === 2 && Object(value[0]) === value[0] && typeof value[1] === 'string'
}

export function toFunction<Fn>(callable: Callable<Fn>, what: string): Fn {
  if (typeof callable === 'function') return callable
  if (!isMethodPair(callable)) throw badArgument(what, "a function or [object, 'method']", callable)
  const [target, name] = callable
  return methodOf(target, name).bind(target) as Fn
}

export function findMethod(target: object, name: string): Method | undefined {
  const method = (target as Record<string, unknown>)[name]
  // A class inherits `call`, `apply` and `bind`, which are no static methods of its own.
  const inherited = (Function.prototype as unknown as Record<string, unknown>)[name]
  return typeof method === 'function' && method !== inherited ? (method as Method) : undefined
}

export function methodOf(target: object, name: string): Method {
  const method = findMethod(target, name)
  if (method === undefined) throw new MissingMethod(nameOf(target), name)
  return method
}

/** Whether instances will have the method. One that is a field shows only in the class's source. */
export function instancesMayHave(Class: object, name: string): boolean {
  const prototype: unknown = (Class as { prototype?: unknown }).prototype
  if (typeof prototype !== 'object' || prototype === null) return false
  if (name in prototype) return true
  const field = new RegExp(`(?<![\\w$])${name.replace(/\W/g, '\\$&')}["']?\\s*[=,]`)
  for (let Base = Class; typeof Base === 'function'; Base = Object.getPrototypeOf(Base) as object) {
    if (field.test(Function.prototype.toString.call(Base))) return true
  }
  return false
}

export function nameOf(target: object): string {
  const name = typeof target === 'function' ? target.name : (target.constructor as Class | undefined)?.name
  return name && name !== 'Object' ? name : 'The object'
}
