import { AsyncLocalStorage } from 'node:async_hooks'
import { NoCurrentContext } from '../base/errors.js'
import type { Context } from './context.js'

// One for the process, so that `currentContext` works in a library that brings its own copy of this package.
const kAmbient = Symbol.for('fastify-flight.ambient')
const shared = globalThis as { [kAmbient]?: AsyncLocalStorage<Context> }

/** It costs nothing until a request first runs in it, which only the `ambient` option brings about. */
export const ambient = (shared[kAmbient] ??= new AsyncLocalStorage<Context>())

/**
 * The context of the Flight request that the calling code runs for. It needs the option `ambient: true`.
 *
 * @example
 * const audit = (action: string) => currentContext().log.info({ action })
 */
export function currentContext(): Context {
  const ctx = ambient.getStore()
  if (ctx === undefined) throw new NoCurrentContext()
  return ctx
}
