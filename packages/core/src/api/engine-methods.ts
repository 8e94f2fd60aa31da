import { NeedsRequest } from '../base/errors.js'
import { exchangeOf } from '../context/exchange-key.js'
import { CONTEXT_METHODS, REQUEST_HELPERS } from '../context/helpers.js'
import type { Exchange } from '../exchange/exchange.js'
import type { Method } from '../extension/callable.js'
import { withFilters } from '../extension/filters.js'
import { builtInOf, defineMethod, type Slot } from '../extension/methods.js'
import type { Instances, Service } from '../extension/services.js'

/** The engine's built-in methods that can be mapped and filtered. */
export const ENGINE_METHODS = [
  'route',
  'post',
  'put',
  'patch',
  'delete',
  'group',
  'resource',
  'getUrl',
  'onEvent',
  'onError',
  'triggerEvent',
  'router',
] as const

/** Built-in methods whose names applications may have given to their own. These yield to a mapping or a class. */
export const YIELDING_METHODS: readonly string[] = ['websocket', 'offEvent']

/** Builds `engine[name]` and `engine._name` from what users have attached to the name. */
export function installOnEngine(prototype: object, name: string, slot: Slot): void {
  // On the engine, `condition` defines one. Mappings and filters are for the one on `ctx`, which checks it.
  if (name === 'condition') return
  const original = isEngineMethod(name) || YIELDING_METHODS.includes(name) ? builtInOf(prototype, name) : undefined
  const method = slot.mapped ?? slot.service ?? original
  const synchronous = isEngineMethod(name) && !CONTEXT_METHODS.includes(name) ? name : undefined
  defineMethod(prototype, `_${name}`, original)
  if (REQUEST_HELPERS.includes(name)) defineMethod(prototype, name, outsideRequest(name))
  else defineMethod(prototype, name, method && withFilters(method, slot, { inRequest: false, synchronous }))
}

export function isEngineMethod(name: string): boolean {
  return (ENGINE_METHODS as readonly string[]).includes(name)
}

export function isBuiltIn(name: string): boolean {
  return isEngineMethod(name) || CONTEXT_METHODS.includes(name)
}

function outsideRequest(name: string): Method {
  return () => {
    throw new NeedsRequest(
      name,
      name === 'start' ? 'Start the server with fastify.listen()' : `Call ctx.${name}() there`,
    )
  }
}

/** The method that gives a registered class's instances. */
export function accessorOf(name: string, service: Service, shared: Instances): Method {
  return function (wantShared) {
    if (!service.perRequest) return wantShared === false ? service.build() : shared.of(service)
    const exchange = exchangeOf(this) as Exchange | undefined
    if (wantShared === false) return exchange === undefined ? service.build() : service.buildFor(this)
    if (exchange === undefined)
      throw new NeedsRequest(name, `Call ctx.${name}() there, or ${name}(false) for a new instance`)
    return exchange.instances.of(service, this)
  }
}
