// Fastify has no call that adds a hook to one route while it serves, so this file edits the route's private list.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'

interface RouteContext {
  onSend: unknown[] | null
}

interface Sender {
  send: (this: FastifyReply, payload?: unknown) => unknown
}

let contextKey: symbol | undefined

function keyOf(object: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description)
}

function privateField<Value>(object: object, description: string): Value | undefined {
  const key = keyOf(object, description)
  return key && (Reflect.get(object, key) as Value)
}

function contextOf(request: FastifyRequest): RouteContext | undefined {
  // Two copies of Fastify in one process have different symbols.
  if (contextKey === undefined || !(contextKey in request)) contextKey = keyOf(request, 'fastify.context')
  return contextKey && (request as unknown as Record<symbol, RouteContext>)[contextKey]
}

/**
 * Adds a hook behind all onSend hooks of the request's route, unless it is there. Fastify has no call for that: a
 * plugin's hooks come before those of later plugins and of the route. This works while the hooks are running, too.
 *
 * @returns Whether the route now has the hook.
 */
export function appendOnSend(request: FastifyRequest, hook: unknown): boolean {
  const hooks = contextOf(request)?.onSend
  if (!Array.isArray(hooks)) return false
  if (!hooks.includes(hook)) hooks.push(hook)
  return true
}

/**
 * Like `addHook('onSend', hook)`, but a route gets the hook only when one of its requests first needs it.
 *
 * @param last Goes behind all other hooks, as with `appendOnSend`.
 * @param needs Asked as each response is sent, since a request may by then be on another route than it began on.
 * @returns A function that gives the hook to a request's route at once; `undefined` if this Fastify is built otherwise.
 */
export function addOnSendOnDemand(
  fastify: FastifyInstance,
  hook: unknown,
  last: unknown,
  needs: (request: FastifyRequest) => boolean,
): ((request: FastifyRequest) => void) | undefined {
  const place = privateField<Partial<RouteContext>>(fastify, 'fastify.hooks')?.onSend?.length
  const replies = privateField<{ prototype?: Sender }>(fastify, 'fastify.Reply')?.prototype
  if (place === undefined || typeof replies?.send !== 'function') return undefined

  function equip(request: FastifyRequest): void {
    const context = contextOf(request)
    if (context?.onSend === undefined)
      throw new Error(`Sessions cannot find a route's hooks in Fastify ${fastify.version}`)
    if (context.onSend?.includes(hook)) return
    // Requests may be part of the way through the old list, so that one may only grow at its end.
    const old = (context.onSend ??= [])
    appendOnSend(request, last)
    context.onSend = old.toSpliced(Math.min(place!, old.indexOf(last)), 0, hook)
  }

  // Fastify passes over the reply class of a scope that has not decorated it.
  fastify.decorateReply(Symbol('flight.session'), () => {})
  const inherited = Object.hasOwn(replies, 'send') ? { send: replies.send } : (Object.getPrototypeOf(replies) as Sender)
  replies.send = function send(payload): unknown {
    if (needs(this.request)) equip(this.request)
    return inherited.send.call(this, payload)
  }
  return equip
}
