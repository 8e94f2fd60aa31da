// Everything that this package knows about Fastify and find-my-way beyond their public API is in this folder.
// The tests pin each assumption by what it makes work: most in fastify.test.ts, the rest with passes, bodies and errors.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest, FastifySchema } from 'fastify'
import { UnsupportedFastify } from '../base/errors.js'

export type Done = (error?: Error | null, payload?: unknown) => void
export type Hook = (request: FastifyRequest, reply: FastifyReply, done: Done) => unknown
export type PayloadHook = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) => unknown
export type Continue = (request: FastifyRequest, reply: FastifyReply) => void

/** A scope's content type parsers. `run` sets `request.body` and calls `next`, or sends an error. */
export interface BodyParser {
  run(contentType: string, next: Continue, request: FastifyRequest, reply: FastifyReply): void
  getParser(contentType: string): HostParser | undefined
}

/** What `addContentTypeParser` was given. */
export interface HostParser {
  readonly asString: boolean
  readonly asBuffer: boolean
  readonly bodyLimit: number
  fn(request: FastifyRequest, body: string | Buffer, done: Done): unknown
}

export type RequestClass = new (
  id: unknown,
  params: unknown,
  raw: unknown,
  query: unknown,
  log: unknown,
  context: unknown,
) => object

/** What Fastify keeps for a route, and hands to each of its requests. The hook lists are complete once it is ready. */
export interface RouteContext {
  readonly server: FastifyInstance
  readonly config: { readonly url?: string; readonly method?: string | string[] }
  Request: RequestClass
  schema: FastifySchema | undefined
  onRequest: Hook[] | null
  preParsing: PayloadHook[] | null
  preValidation: Hook[] | null
  preHandler: Hook[] | null
  onSend: PayloadHook[] | null
  childLoggerFactory: (logger: FastifyBaseLogger) => FastifyBaseLogger
  contentTypeParser: BodyParser
  /** `null` unless the route has a `bodyLimit` of its own. */
  readonly _parserOptions: { readonly limit: number | null }
}

/** Fastify's entry for a routed request. It builds the request and the reply, and runs the context's lifecycle. */
export type Enter = (
  raw: IncomingMessage,
  res: ServerResponse,
  params: unknown,
  context: RouteContext,
  query: unknown,
) => void

/** A lookup's result. `store` is null for a URL that the router itself refuses. */
export interface Handle {
  readonly handler: Enter
  readonly store: RouteContext | null
  readonly params: unknown
  readonly searchParams?: unknown
}

export type Constraints = Readonly<Record<string, unknown>>
export type Find = (method: string, url: string, constraints?: Constraints) => Handle | null

export interface RadixRouter {
  readonly routes: readonly { method: string; path: string; handler: Enter; store: RouteContext }[]
  readonly maxParamLength: number
  readonly ignoreDuplicateSlashes: boolean
  readonly useSemicolonDelimiter: boolean
  readonly constrainer: {
    readonly strategies: Record<string, { mustMatchWhenDerived?: boolean }>
    deriveSyncConstraints(raw: IncomingMessage): Constraints | undefined
    newStoreForConstraint(name: string): { get(value: unknown): unknown; set(value: unknown, found: number): void }
  }
  callHandler(handle: Handle | null, raw: IncomingMessage, res: ServerResponse): void
  find: Find
  lookup: (raw: IncomingMessage, res: ServerResponse) => void
  on: (
    method: string | string[],
    url: string,
    options: { constraints: Constraints },
    enter: Enter,
    context: RouteContext,
  ) => void
  hasRoute: (method: string, url: string, constraints?: Constraints) => boolean
  hasConstraintStrategy: (name: string) => boolean
}

export interface Routers {
  readonly routes: RadixRouter
  /** Holds a context for each not-found handler, under its prefix. */
  readonly notFound: RadixRouter
}

/** Reads and writes the property behind one of Fastify's private symbols, which it finds by its description. */
export function privateField<T>(description: string): { get(owner: object): T; set(owner: object, value: T): void } {
  let known = Symbol(description)
  function keyOn(owner: object): symbol {
    // Two copies of Fastify in one process have different symbols.
    if (known in owner) return known
    for (let holder: unknown = owner; holder; holder = Object.getPrototypeOf(holder)) {
      const found = Object.getOwnPropertySymbols(holder).find((symbol) => symbol.description === description)
      if (found) return (known = found)
    }
    return known
  }
  return {
    get: (owner) => (owner as Record<symbol, T>)[keyOn(owner)]!,
    set: (owner, value) => void ((owner as Record<symbol, T>)[keyOn(owner)] = value),
  }
}

export const routeContext = privateField<RouteContext>('fastify.context')
export const notFoundContext = privateField<RouteContext>('fastify.404ContextKey')
/** The body, after the `preParsing` hooks. */
export const payloadStream = privateField<unknown>('fastify.RequestPayloadStream')
/** The error handler that gets an error raised while an error is being answered. */
export const nextErrorHandler = privateField<unknown>('fastify.reply.nextErrorHandler')
const notFoundModule = privateField<{ router?: RadixRouter } | undefined>('fastify.404')

export function findRouters(fastify: FastifyInstance): Routers {
  const notFound = notFoundModule.get(fastify)?.router
  if (notFound === undefined) throw new UnsupportedFastify(fastify.version, 'not-found router')

  // The main router lives in a closure. Both routers share a prototype, so one call through it shows the receiver.
  const prototype = Object.getPrototypeOf(notFound) as RadixRouter
  const original = prototype.hasConstraintStrategy
  const receivers: RadixRouter[] = []
  prototype.hasConstraintStrategy = function (this: RadixRouter): boolean {
    receivers.push(this)
    return false
  }
  try {
    fastify.hasConstraintStrategy('')
  } finally {
    prototype.hasConstraintStrategy = original
  }

  const [routes] = receivers
  if (typeof routes?.find !== 'function' || !Array.isArray(routes.routes)) {
    throw new UnsupportedFastify(fastify.version, 'router')
  }
  return { routes, notFound }
}

/** Puts `wrap(find)` in the place of the router's lookup. Call it once Fastify is ready, and has compiled its routes. */
export function wrapFind(router: RadixRouter, wrap: (find: Find) => Find): void {
  router.find = wrap(router.find.bind(router))
  // Under `routerOptions.compile`, lookup() is replaced by one that does not call find().
  router.lookup = (Object.getPrototypeOf(router) as RadixRouter).lookup
}

/** A function that gives a context with some fields changed, and builds each such context once. */
export function variantOf(
  changes: (context: RouteContext) => Partial<RouteContext>,
): (context: RouteContext) => RouteContext {
  const variants = new WeakMap<RouteContext, RouteContext>()
  return (context) => {
    let variant = variants.get(context)
    if (variant === undefined) {
      variant = Object.assign(Object.create(context) as RouteContext, changes(context))
      variants.set(context, variant).set(variant, variant)
    }
    return variant
  }
}
