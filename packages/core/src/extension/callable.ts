import { badArgument, MissingMethod } from '../base/errors.js'
import { isNear } from '../base/nearest.js'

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

/** Whether the function was written with `class`, which alone makes its `prototype` read-only. */
export function isClass(value: object): boolean {
  return Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false
}

/**
 * Whether instances may have one of these methods. A method that is a field shows only on an instance, and a
 * constructor may do real work, so one is built only if the name looks like a mistake. Any other waits for a request.
 */
export function instancesMayHave(Class: object, names: readonly string[]): boolean {
  const prototype: unknown = (Class as { prototype?: unknown }).prototype
  if (typeof prototype !== 'object' || prototype === null) return false
  if (names.some((name) => name in prototype)) return true
  const methods = Object.getOwnPropertyNames(prototype).filter((name) => name !== 'constructor')
  if (methods.length > 0 && !methods.some((method) => names.some((name) => isNear(method, name)))) return true
  const sample = sampleOf(Class)
  return sample === undefined || names.some((name) => findMethod(sample, name))
}

/** Stands in for a constructor's arguments. It can be read, called and built without end, and does nothing. */
const PLACEHOLDER: object = new Proxy(function () {}, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => '' : key === 'then' ? undefined : PLACEHOLDER),
  set: () => true,
  apply: () => PLACEHOLDER,
  construct: () => PLACEHOLDER,
})

/** An instance that is built only to see its fields; `undefined` if the constructor does not allow that. */
export function sampleOf(Class: object): object | undefined {
  try {
    const { length } = Class as Class
    const placeholders = Array.from({ length: Math.max(length, 1) }, () => PLACEHOLDER)
    const fields = Object.entries(Reflect.construct(Class as Class, placeholders) as object)
    return Object.fromEntries(fields.filter(([, value]) => value !== PLACEHOLDER))
  } catch {
    return undefined
  }
}

export function nameOf(target: object): string {
  const name = typeof target === 'function' ? target.name : (target.constructor as Class | undefined)?.name
  return name && name !== 'Object' ? name : 'The object'
}
