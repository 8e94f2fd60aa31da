// The shapes of what Fastify and find-my-way keep to themselves. Only this folder may look inside them, and `checks.ts`
// makes sure at start-up that they still hold.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { FastifyInstance, FastifyReply, FastifyRequest, FastifySchema } from 'fastify'

export type Done = (error?: Error | null, payload?: unknown) => void
export type Hook = (request: FastifyRequest, reply: FastifyReply, done: Done) => unknown
export type PayloadHook = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) => unknown
export type AnyHook = (...args: never[]) => unknown
export type Continue = (request: FastifyRequest, reply: FastifyReply) => void
export type RouteHandler = (request: FastifyRequest, reply: FastifyReply) => unknown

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

/** A scope's class of requests or of replies. `props` are its decorations that are plain values. */
export interface Decorated {
  readonly prototype: object
  readonly props: readonly { readonly key: string | symbol; readonly value: unknown }[]
}

export interface RequestClass extends Decorated {
  new (id: unknown, params: unknown, raw: unknown, query: unknown, log: unknown, context: unknown): object
}

export interface ReplyClass extends Decorated {
  new (raw: unknown, request: unknown, log: unknown): object
}

/** What Fastify keeps for a route, and hands to each of its requests. The hook lists are complete once it is ready. */
export interface RouteContext {
  readonly server: FastifyInstance
  readonly config: { readonly url?: string; readonly [key: string | symbol]: unknown }
  handler: RouteHandler
  Request: RequestClass
  readonly Reply: ReplyClass
  schema: FastifySchema | undefined
  onRequest: Hook[] | null
  preParsing: PayloadHook[] | null
  preValidation: Hook[] | null
  preHandler: Hook[] | null
  preSerialization: PayloadHook[] | null
  onSend: PayloadHook[] | null
  onResponse: Hook[] | null
  onTimeout: Hook[] | null
  onRequestAbort: AnyHook[] | null
  contentTypeParser: BodyParser
  readonly logLevel: string | undefined
  readonly logSerializers: Record<string, (value: unknown) => unknown> | undefined
  /** In milliseconds. Fastify has had it since 5.8. */
  readonly handlerTimeout?: number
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
  readonly _opts: object
  readonly ignoreDuplicateSlashes: boolean
  readonly useSemicolonDelimiter: boolean
  /** Older versions of Fastify do not set it. */
  readonly onMaxParamLength?: unknown
  readonly constrainer: {
    readonly strategies: Record<string, { mustMatchWhenDerived?: boolean }>
    readonly asyncStrategiesInUse: ReadonlySet<string>
    deriveSyncConstraints(raw: IncomingMessage): Constraints | undefined
    newStoreForConstraint(name: string): { get(value: unknown): unknown; set(value: unknown, found: number): void }
  }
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
