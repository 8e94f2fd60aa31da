import type { RouteContext } from './internals.js'

/** A copy of a route's context with some fields changed. Its hooks, and so their counters, are the same functions. */
export function copyOf(context: RouteContext, changes: Partial<RouteContext>): RouteContext {
  return Object.assign(Object.create(Object.getPrototypeOf(context) as object) as RouteContext, context, changes)
}

/** A function that gives such a copy, and makes it only once for each context. */
export function variantOf(
  changes: (context: RouteContext) => Partial<RouteContext>,
): (context: RouteContext) => RouteContext {
  const variants = new WeakMap<RouteContext, RouteContext>()
  return (context) => {
    let variant = variants.get(context)
    if (variant === undefined) {
      variant = copyOf(context, changes(context))
      variants.set(context, variant).set(variant, variant)
    }
    return variant
  }
}
