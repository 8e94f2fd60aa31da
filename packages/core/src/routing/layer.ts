import { badArgument } from '../base/errors.js'
import { findMethod, instancesMayHave, type Class } from '../extension/callable.js'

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
    return { source, instance: source as object, Class: undefined, beforeOnly: false }
  if (typeof source === 'function') {
    const written = Function.prototype.toString.call(source).startsWith('class')
    if (!written && !hasSide((source.prototype as object | undefined) ?? {})) {
      return { source, instance: { before: source }, Class: undefined, beforeOnly: true }
    }
    if (instancesMayHave(source, 'before') || instancesMayHave(source, 'after')) {
      return { source, instance: undefined, Class: source as Class, beforeOnly: false }
    }
  }
  throw badMiddleware(source)
}

export function hasSide(instance: object): boolean {
  return findMethod(instance, 'before') !== undefined || findMethod(instance, 'after') !== undefined
}

export function badMiddleware(source: unknown): Error {
  return badArgument('Middleware', 'a function, or an object or class with a before() or after() method', source)
}
