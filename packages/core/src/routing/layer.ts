import { badArgument, HookAsMiddleware } from '../base/errors.js'
import { findMethod, instancesMayHave, isClass, type Class } from '../extension/callable.js'

/** One middleware: an object with `before` or `after`, or a class of such objects. */
export interface Layer {
  /** What the user gave, for events. */
  readonly source: unknown
  readonly instance: object | undefined
  readonly Class: Class | undefined
  /** Whether it was a plain function. */
  readonly beforeOnly: boolean
}

export function toLayers(middleware: unknown): Layer[] {
  return middleware === undefined ? [] : [middleware].flat().map(toLayer)
}

function toLayer(source: unknown): Layer {
  if (Object(source) === source && hasSide(source as object))
    return { source, instance: refuseHook(source as object), Class: undefined, beforeOnly: false }
  if (typeof source === 'function') {
    if (!isClass(source) && !hasSide((source.prototype as object | undefined) ?? {}))
      return { source, instance: refuseHook({ before: source }), Class: undefined, beforeOnly: true }
    if (instancesMayHave(source, ['before', 'after']))
      return { source, instance: undefined, Class: source as Class, beforeOnly: false }
  }
  throw badMiddleware(source)
}

/** A Fastify hook gives its verdict to a third argument. As middleware it would get none, and would seem to agree at once. */
function refuseHook(middleware: object): object {
  const before = findMethod(middleware, 'before')
  if (before !== undefined && before.length > 2) throw new HookAsMiddleware(before.name || 'a function')
  return middleware
}

export function hasSide(instance: object): boolean {
  return findMethod(instance, 'before') !== undefined || findMethod(instance, 'after') !== undefined
}

export function badMiddleware(source: unknown): Error {
  return badArgument('Middleware', 'a function, or an object or class with a before() or after() method', source)
}
