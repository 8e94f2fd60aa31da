import { badArgument } from '../base/errors.js'
import { isMethodPair } from '../extension/callable.js'

/** The option that stands for Flight's `passRoute`: the handler gets `ctx.route` as its last argument. */
export const kPassRoute = Symbol('flight.passRoute')

/** Reads what follows the pattern: `[options], handler`, or Flight's `handler, passRoute, [alias]`. */
export function readRouteArguments(pattern: unknown, rest: readonly unknown[]): [options: object, handler: unknown] {
  const [first, second, alias] = rest
  const handlerFirst = rest.length < 2 || typeof first === 'function' || isMethodPair(first)
  const misplaced = handlerFirst
    ? second !== undefined && typeof second !== 'boolean'
    : typeof first !== 'object' || first === null || Array.isArray(first)
  const label = String(pattern)
  if (misplaced) throw badArgument(`The options of "${label}"`, 'an object that comes before the handler', first)
  if (rest.length > (handlerFirst ? 3 : 2))
    throw badArgument(`The last argument of "${label}"`, 'left out', rest.at(-1))

  if (!handlerFirst) return [first as object, second]
  // In Flight, an empty alias is none.
  return [
    { ...(second === true && { [kPassRoute]: true }), ...(alias !== undefined && alias !== '' && { alias }) },
    first,
  ]
}
