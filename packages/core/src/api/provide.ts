import { badArgument } from '../base/errors.js'
import { isThenable } from '../base/eventually.js'
import type { Context } from '../context/context.js'
import { exchangeOf } from '../context/exchange-key.js'
import type { Providing } from '../context/route-types.js'
import type { Params } from '../pattern/params.js'

/** What a provider may give in the place of variables: a refusal, or nothing once it has answered. */
type NoVariables = false | void | Error

/**
 * Makes middleware whose result becomes request variables. On the routes and groups that use it, `ctx.get` knows their
 * types. As from other middleware, `false` refuses the request with a 403.
 *
 * @example
 * const member = provide(async (ctx) => ({ user: (await findUser(ctx)) ?? ctx.fail(401) }))
 * app.flight.get('/me', { middleware: member }, (ctx) => ctx.get('user').name)
 */
export function provide<Result extends object | NoVariables>(
  provider: (ctx: Context, params: Params) => Result | PromiseLike<Result>,
): Providing<Exclude<Result, false | void>> {
  if (typeof provider !== 'function') throw badArgument('The argument of provide()', 'a function', provider)
  const middleware = (ctx: Context, params: Params): unknown => {
    const result = provider(ctx, params)
    return isThenable(result) ? result.then((value) => keep(ctx, value)) : keep(ctx, result)
  }
  // The list of routes shows middleware by its name.
  Object.defineProperty(middleware, 'name', { value: provider.name || 'provide' })
  return middleware as Providing<Exclude<Result, false | void>>
}

function keep(ctx: Context, result: unknown): unknown {
  const exchange = exchangeOf(ctx)
  if (result === false || result instanceof Error) return result
  if (exchange.isEnded) return undefined
  // The handler counts on the variables, so it must not run without them.
  if (typeof result !== 'object' || result === null || Array.isArray(result))
    throw badArgument('The result of a function given to provide()', 'an object of variables', result)
  return exchange.requestVariables.set(result, undefined)
}
