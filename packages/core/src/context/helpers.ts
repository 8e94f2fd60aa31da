import { andThen } from '../base/eventually.js'
import { Task } from '../exchange/helper-queue.js'
import { runAsHelper, runningHelper } from '../exchange/helper-scope.js'
import type { Method } from '../extension/callable.js'
import { refusePromise, withFilters } from '../extension/filters.js'
import { builtInOf, defineMethod, type Slot } from '../extension/methods.js'
import { withEffects } from './effects.js'
import { exchangeOf } from './exchange-key.js'
import { definePluginProperty, PLUGIN_PROPERTIES } from './plugin-properties.js'
import { acceptResult } from './result.js'
import { CHECKS, ROLES, type Role } from './roles.js'

/** The built-in methods that work only in a request. */
export const REQUEST_HELPERS: readonly string[] = ['start', ...CHECKS, ...Object.keys(ROLES)]
/** All built-in methods of `ctx` that can be mapped and filtered. */
export const CONTEXT_METHODS: readonly string[] = [...REQUEST_HELPERS, 'getUrl', 'triggerEvent']

/** Builds `ctx[name]` and `ctx._name` from what users have attached to the name. */
export function installOnContext(prototype: object, name: string, slot: Slot): void {
  const builtIn = CONTEXT_METHODS.includes(name) ? builtInOf(prototype, name) : undefined
  const role: Role | undefined = Object.hasOwn(ROLES, name) ? ROLES[name as keyof typeof ROLES] : undefined
  const plain = builtIn && role && prepared(builtIn, role)
  const original = plain ? ordered(plain, role, false) : builtIn
  const method = slot.mapped ?? original ?? slot.service
  if (PLUGIN_PROPERTIES.includes(name)) {
    return definePluginProperty(prototype, name, method && followed(withFilters(method, slot, { inRequest: true })))
  }
  if (method === undefined) return defineMethod(prototype, name, undefined)

  if (name === 'start') {
    const start = slot.mapped ? outlastingOriginal(slot.mapped) : method
    defineMethod(prototype, '_start', startedByUser(builtIn!))
    return defineMethod(prototype, name, withFilters(start, slot, { inRequest: true, ended: startEnded, guards: true }))
  }

  if (role === undefined) {
    defineMethod(prototype, `_${name}`, original)
    const synchronous = name === 'condition' || name === 'fail' ? name : undefined
    return defineMethod(prototype, name, followed(withFilters(method, slot, { inRequest: true, synchronous })))
  }

  const synchronous = role.stops && name
  const inner = synchronous && slot.mapped ? refusingPromises(method, name) : method
  const filtered = withFilters(inner, slot, { inRequest: true, synchronous })
  const helper = filtered === original ? original : ordered(prepared(filtered, role), role, true)
  defineMethod(prototype, `_${name}`, withEffects(original!, role, true))
  defineMethod(prototype, name, withEffects(helper, role, false))
}

function prepared(method: Method, { prepare, final }: Role): Method {
  if (final === undefined) return method
  return function (...args) {
    const exchange = exchangeOf(this)
    prepare?.(exchange, args)
    // The status of a stream has gone. Only a cut connection can tell the client that the body is not whole.
    if (exchange.isStreaming) return void exchange.reply.raw.destroy()
    const result = method.apply(this, args)
    return prepare === undefined ? result : andThen(result, (value) => acceptResult(exchange, value))
  }
}

/**
 * Waits its turn behind helpers that were not awaited, and makes later ones wait for it.
 *
 * @param custom Whether there is user code in it, which may call helpers too.
 */
function ordered(method: Method, { stops }: Role, custom: boolean): Method {
  const withOwnQueue = (ctx: unknown, args: unknown[]): unknown =>
    runAsHelper(exchangeOf(ctx), stops !== undefined, () => method.apply(ctx, args))
  return function (...args) {
    const exchange = exchangeOf(this)
    const host = runningHelper(exchange) ?? exchange
    if (host.helpers?.busy) return host.helpers.defer(() => withOwnQueue(this, args))
    const result = custom ? withOwnQueue(this, args) : method.apply(this, args)
    return result instanceof Promise ? host.helperQueue().follow(result) : result
  }
}

/** Has the response wait for the method if its caller does not. */
function followed(method: Method): Method {
  return function (...args) {
    const result = method.apply(this, args)
    if (!(result instanceof Promise)) return result
    const exchange = exchangeOf(this)
    const tooLate = exchange.isDone || (exchange.live?.isClosed === true && !exchange.hasFailed)
    return tooLate ? result : exchange.helperQueue().followBeside(result)
  }
}

function refusingPromises(method: Method, name: string): Method {
  return function (...args) {
    const result = method.apply(this, args)
    // A task is a helper that waits its turn, which the response does wait for.
    return result instanceof Task ? result : refusePromise(result, `The mapped "${name}"`)
  }
}

/** Asked ahead of each filter on `start`. */
function startEnded(ctx: unknown, side: 'before' | 'after'): boolean {
  const exchange = exchangeOf(ctx)
  if (side === 'before') return exchange.isEnded
  if (exchange.hasFailed) return true
  exchange.reopen()
  return exchange.isInterrupted
}

/** `_start` is not one of the ordered helpers, since it waits for all of them. */
function startedByUser(start: Method): Method {
  return function () {
    const result = start.call(this)
    const ignore = (): void => {}
    return result instanceof Promise ? exchangeOf(this).keepStarted(Task.following(result, ignore, ignore)) : result
  }
}

/** The filters after a mapped `start` wait for the request, even if it did not await `_start()`. */
function outlastingOriginal(mapped: Method): Method {
  return function (...args) {
    return andThen(mapped.apply(this, args), (result) => {
      const { started } = exchangeOf(this)
      return started?.observed === false ? started : result
    })
  }
}
