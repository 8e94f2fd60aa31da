import type {
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  FastifySchema,
  RouteOptions,
  RouteShorthandOptions,
} from 'fastify'
import { checkContext } from './checks.js'
import { withoutBody } from './head.js'
import { earlyHooksOf, EARLY_STAGES, runHooks, type EarlyHook } from './hooks.js'
import type { BodyParser, Done, Enter, Handle, Hook, RouteContext, RouteHandler } from './internals.js'
import { routeContext } from './private-fields.js'
import { recordedHooks, recording } from './recording.js'
import { carrying } from './request-class.js'
import { copyOf } from './variants.js'

/** What this package puts into a route once the server is ready. */
export interface Parts {
  /** The handler that the route was registered with, and the one that Fastify is to call instead. */
  readonly registeredHandler: unknown
  readonly handler: RouteHandler
  readonly firstHook: Hook | undefined
  readonly beforeValidation: Hook | undefined
  readonly parser: BodyParser | undefined
  readonly listeners: Listeners
}

/** What Fastify listens for only if a request's first route asks for it, though the route that answers may. */
export interface Listeners {
  readonly finish: boolean
  readonly timeout: boolean
  readonly abort: boolean
}

const INPUT_PARTS = ['body', 'params', 'query', 'querystring', 'headers']
const SETTINGS = ['bodyLimit', 'handlerTimeout', 'onResponse', 'onTimeout', 'onRequestAbort'] as const

/** The context that each recording context was copied from, by the `config` that they share. */
const originals = new WeakMap<object, RouteContext>()

/** A route as Fastify built it. */
export class FastifyRoute {
  /** After every `onRoute` hook has had its say. */
  readonly options: RouteOptions
  /** As the user wrote them. */
  readonly declared: RouteShorthandOptions
  /** Only for the other files of this folder. */
  readonly context: RouteContext
  /** The handler that `onRoute` hooks put around the registered one, or in its place. */
  wrapper: RouteHandler | undefined = undefined
  private readonly enter: Enter
  private parts: Parts | undefined = undefined
  /** The hook lists from before ours joined them. */
  private ownHooks: Partial<RouteContext> | undefined = undefined
  private knownHooks: EarlyHook[] | undefined = undefined
  private recordingContext: RouteContext | undefined = undefined

  constructor(options: RouteOptions, declared: RouteShorthandOptions, context: RouteContext, enter: Enter) {
    this.options = options
    this.declared = declared
    this.context = context
    this.enter = enter
  }

  get scope(): FastifyInstance {
    return this.context.server
  }

  get schema(): FastifySchema | undefined {
    return this.context.schema
  }

  /** Changes what is validated, and not what `onRoute` hooks have been shown. */
  set schema(schema: FastifySchema | undefined) {
    this.context.schema = schema
  }

  get validatesInput(): boolean {
    const { schema } = this.context
    return schema !== undefined && INPUT_PARTS.some((part) => part in schema)
  }

  get hasPreHandler(): boolean {
    return this.context.preHandler !== null
  }

  /** `undefined` if the server's limit applies. */
  get ownBodyLimit(): number | undefined {
    return this.context._parserOptions.limit ?? undefined
  }

  /** The scope's content type parsers, until `install` has replaced them. */
  get parser(): BodyParser {
    return this.context.contentTypeParser
  }

  /** Whether Fastify does nothing ahead of the handler for this route, and nothing that it does not do for its whole scope. */
  get isPlain(): boolean {
    const { options, declared } = this
    if (this.validatesInput || SETTINGS.some((name) => Reflect.get(options, name) !== undefined)) return false
    if (declared.logLevel !== undefined || 'logSerializers' in declared) return false
    const lists = this.ownHooks ?? this.context
    return EARLY_STAGES.every((stage) => lists[stage] === null)
  }

  get hooks(): readonly EarlyHook[] {
    return (this.knownHooks ??= earlyHooksOf(copyOf(this.context, this.ownHooks ?? {}), this.options, this.declared))
  }

  /** Throws if Fastify has built the route otherwise than we expect. One route can stand for all. */
  check(): void {
    checkContext(this.context)
    earlyHooksOf(this.context, this.options, this.declared)
  }

  install(parts: Parts): void {
    const { context } = this
    const { onRequest, preParsing, preValidation, preHandler } = context
    this.parts = parts
    if (parts.firstHook ?? parts.beforeValidation) this.ownHooks = { onRequest, preParsing, preValidation, preHandler }
    if (this.options.handler !== parts.registeredHandler) this.wrapper = context.handler
    context.handler = parts.handler
    context.Request = carrying(context.Request)
    if (parts.parser !== undefined) context.contentTypeParser = parts.parser
    this.addOurHooks(context)
  }

  /** @param mayPass Whether the request may pass to a route for which Fastify has work to do. */
  contextFor(method: string, mayPass: boolean): RouteContext {
    const context = mayPass ? (this.recordingContext ??= this.makeRecordingContext()) : this.context
    return method === 'HEAD' ? withoutBody(context) : context
  }

  /** What the router gives Fastify to run this route. */
  handle(context: RouteContext, params: unknown, searchParams: unknown): Handle {
    return { handler: this.enter, store: context, params, searchParams }
  }

  private addOurHooks(context: RouteContext): RouteContext {
    const { firstHook, beforeValidation } = this.parts!
    if (firstHook) context.onRequest = [firstHook, ...(context.onRequest ?? [])]
    if (beforeValidation) context.preValidation = [...(context.preValidation ?? []), beforeValidation]
    return context
  }

  private makeRecordingContext(): RouteContext {
    const { context } = this
    const { listeners } = this.parts!
    originals.set(context.config, context)
    return this.addOurHooks(
      copyOf(context, {
        ...recordedHooks(this.hooks),
        Request: recording(context.Request),
        onResponse: context.onResponse ?? (listeners.finish ? [] : null),
        onTimeout: listeners.timeout ? [runTimeoutHooks] : null,
        onRequestAbort: listeners.abort ? [runAbortHooks] : null,
      }),
    )
  }
}

export function listenersFor(routes: readonly FastifyRoute[]): Listeners {
  return {
    // The listener for the response's end also starts the clock, from which a timeout is counted.
    finish: routes.some(({ context }) => context.onResponse !== null || Boolean(context.handlerTimeout)),
    timeout: routes.some(({ context }) => context.onTimeout !== null),
    abort: routes.some(({ context }) => context.onRequestAbort !== null),
  }
}

/** The context of the request's current route, as Fastify built it. */
export function originalContextOf(request: FastifyRequest): RouteContext {
  const context = routeContext.get(request)
  return originals.get(context.config) ?? context
}

function runTimeoutHooks(request: FastifyRequest, reply: FastifyReply, done: Done): void {
  runHooks(originalContextOf(request).onTimeout ?? [], [request, reply], reply, done)
}

function runAbortHooks(request: FastifyRequest, done: Done): void {
  runHooks(originalContextOf(request).onRequestAbort ?? [], [request], undefined, done)
}
