import { badArgument, MissingMethod } from '../base/errors.js'
import { andThen } from '../base/eventually.js'
import { findMethod, instancesMayHave, isMethodPair, methodOf, nameOf, type Class } from '../extension/callable.js'
import type { Container } from '../extension/container.js'

export type Action = (ctx: unknown, ...params: unknown[]) => unknown

/** One function for any form of handler. */
export function toAction(handler: unknown, container: Container, pattern: string): Action {
  if (typeof handler === 'function') return handler as Action
  if (!isMethodPair(handler)) {
    throw badArgument(`The handler of "${pattern}"`, "a function, [object, 'method'] or [Class, 'method']", handler)
  }

  const [target, name] = handler
  const method = findMethod(target, name)
  if (method) return method.bind(target)
  if (!instancesMayHave(target, [name])) throw new MissingMethod(nameOf(target), name)
  return (ctx, ...params) =>
    andThen(container.build(target as Class, ctx), (controller) =>
      methodOf(controller, name).call(controller, ctx, ...params),
    )
}
