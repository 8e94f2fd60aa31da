import { UnsupportedFastify } from '../base/errors.js'
import type { AnyHook, RadixRouter, RouteContext } from './internals.js'

let version = 'at this version'

/** Tells `unsupported` which Fastify to name. */
export function noteVersion(current: string): void {
  version = current
}

export function unsupported(what: string): Error {
  return new UnsupportedFastify(version, what)
}

/** The property behind a symbol that its owner does not export. The symbol is found by its description. */
export class PrivateField<Value> {
  readonly description: string
  #known: symbol

  constructor(description: string) {
    this.description = description
    this.#known = Symbol(description)
  }

  /** `undefined` if the owner has no such property. */
  keyOn(owner: object): symbol | undefined {
    // Two copies of Fastify in one process have different symbols.
    if (this.#known in owner) return this.#known
    for (let holder: unknown = owner; holder; holder = Object.getPrototypeOf(holder)) {
      const found = Object.getOwnPropertySymbols(holder).find((symbol) => symbol.description === this.description)
      if (found) return (this.#known = found)
    }
    return undefined
  }

  /** For a property that the owner has only at times. */
  find(owner: object): Value | undefined {
    const key = this.keyOn(owner)
    return key && (owner as Record<symbol, Value>)[key]
  }

  get(owner: object): Value {
    return (owner as Record<symbol, Value>)[this.#requiredKeyOn(owner)]!
  }

  set(owner: object, value: Value): void {
    ;(owner as Record<symbol, Value>)[this.#requiredKeyOn(owner)] = value
  }

  #requiredKeyOn(owner: object): symbol {
    const key = this.keyOn(owner)
    if (key === undefined) throw unsupported(`private field "${this.description}"`)
    return key
  }
}

// Of a server or a scope.
export const scopeHooks = new PrivateField<Record<string, AnyHook[]>>('fastify.hooks')
export const notFoundModule = new PrivateField<{ router?: RadixRouter }>('fastify.404')
export const canSetNotFoundHandler = new PrivateField<boolean>('fastify.canSetNotFoundHandler')

// Of a route's context.
export const notFoundContext = new PrivateField<RouteContext>('fastify.404ContextKey')

// Of a request.
export const routeContext = new PrivateField<RouteContext>('fastify.context')
/** The body, after the `preParsing` hooks. */
export const payloadStream = new PrivateField<unknown>('fastify.RequestPayloadStream')
/** Only on a request whose first route has a `handlerTimeout`. */
export const timeoutTimer = new PrivateField<NodeJS.Timeout | null>('fastify.request.timeoutTimer')
export const abortController = new PrivateField<AbortController>('fastify.request.signal')

// Of a reply.
export const replySerializer = new PrivateField<unknown>('fastify.reply.serializer')
/** The error handler that gets an error raised while an error is being answered. */
export const nextErrorHandler = new PrivateField<unknown>('fastify.reply.nextErrorHandler')
