import { finished } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Eventually } from '../base/eventually.js'
import type { Settings } from '../base/settings.js'
import { Instances } from '../extension/services.js'
import { Variables } from '../extension/variables.js'
import { kExchange, type Carrier } from '../fastify/request-class.js'
import type { Params } from '../pattern/params.js'
import type { Definition } from '../routing/definition.js'
import { endpointOf, type Endpoint } from '../routing/endpoint.js'
import { describeMatch, UNMATCHED, type RouteInfo } from '../routing/route-info.js'
import type { Match } from '../routing/search.js'
import type { Arrival } from './arrival.js'
import type { Task } from './helper-queue.js'
import { LiveBody } from './live-body.js'
import { Output } from './output.js'
import { Progress } from './progress.js'
import type { Shared } from './shared.js'

/**
 * Thrown to unwind a handler. It is made once, since capturing a stack would be most of the cost of a `halt`. What it
 * means is recorded on the exchange, so a `catch` that swallows it changes nothing.
 */
export const INTERRUPT = new Error(
  'ctx.halt(), stop() or pass() ended the handler. Call them only while it is running.',
)

/** As much of `ctx` as this folder needs to know. */
export interface EventSource {
  triggerEvent(name: string, ...args: unknown[]): unknown
}

export type ContextClass = new (exchange: Exchange) => EventSource
export type Work = (exchange: Exchange) => Eventually<void>

/** What few requests have, in an object of its own so that the others need not make room for it. */
interface Rare {
  variables?: Variables
  instances?: Instances | undefined
  routeInfo?: RouteInfo | undefined
  middleware?: object[] | undefined
  live?: LiveBody | undefined
  started?: Task | undefined
  wrappedHandler?: (() => unknown) | undefined
  rejectHandler?: ((error: Error) => void) | undefined
  reported?: Error
  calledErrorHandler?: true
}

/** One request on its way through Flight. `ctx` is its public face, and only its own methods write to it. */
export class Exchange extends Progress {
  readonly shared: Shared
  readonly request: FastifyRequest
  readonly arrival: Arrival
  readonly ctx: EventSource
  private knownParams: Params | undefined = undefined
  private body: Output | undefined = undefined
  private workOfStart: Work | undefined = undefined
  private nextStage: (() => void) | undefined = undefined
  private rare: Rare | undefined = undefined

  constructor(shared: Shared, Ctx: ContextClass, reply: FastifyReply, arrival: Arrival) {
    super(reply)
    this.shared = shared
    this.request = reply.request
    this.arrival = arrival
    this.ctx = new Ctx(this)
    ;(this.request as Carrier)[kExchange] = this
  }

  // The route.

  /** The route that has the request now; `undefined` if none matched. */
  get match(): Match | undefined {
    return this.arrival.match
  }

  /** For a request that matched one. */
  get route(): Definition {
    return this.arrival.match!.entry.route
  }

  get endpoint(): Endpoint {
    return endpointOf(this.arrival.match!.entry, this.request.method)
  }

  get params(): Params {
    const { match } = this
    return (this.knownParams ??= match?.entry.layout.allParams(match.values) ?? {})
  }

  get routeInfo(): RouteInfo {
    if (this.match === undefined) return UNMATCHED
    const { caseSensitive } = this.shared.variables.settings
    return ((this.rare ??= {}).routeInfo ??= describeMatch(this.match, this.params, caseSensitive))
  }

  moveTo(match: Match): void {
    this.arrival.moveTo(match)
    this.knownParams = this.nextStage = undefined
    if (this.rare !== undefined) this.rare.routeInfo = this.rare.middleware = undefined
  }

  /** The instance of a middleware class, by its place among the route's middleware. */
  middlewareAt(index: number): object {
    return this.rare!.middleware![index]!
  }

  keepMiddleware(index: number, instance: object): void {
    ;((this.rare ??= {}).middleware ??= [])[index] = instance
  }

  // The response.

  get output(): Output {
    return (this.body ??= new Output(this))
  }

  /** `undefined` if nothing has asked for `output`. */
  get written(): Output | undefined {
    return this.body
  }

  /** On a streamed route, from the start of its handler. */
  get live(): LiveBody | undefined {
    return this.rare?.live
  }

  openLiveBody(): LiveBody {
    return ((this.rare ??= {}).live = new LiveBody(this.reply.raw))
  }

  /** For a streamed route that passes before it has written. */
  dropLiveBody(): void {
    this.live?.abandon()
    this.written?.stopStreaming()
    if (this.rare !== undefined) this.rare.live = undefined
  }

  // Variables and instances.

  /** For reading. */
  get variables(): Variables {
    return this.rare?.variables ?? this.shared.variables
  }

  /** For writing. */
  get requestVariables(): Variables {
    return ((this.rare ??= {}).variables ??= new Variables(this.shared.variables.settings, this.shared.variables))
  }

  get settings(): Settings {
    return this.variables.settings
  }

  /** The registered classes that live as long as the request. */
  get instances(): Instances {
    const rare = (this.rare ??= {})
    if (rare.instances !== undefined) return rare.instances
    const instances = (rare.instances = new Instances())
    whenOver(this.reply, () => {
      // A handler may outlive its response, and what it builds then must be disposed too.
      rare.instances = undefined
      void instances.dispose((error) => this.request.log.error({ err: error }, 'A registered class failed to close'))
    })
    return instances
  }

  // Calls that one part of a request leaves for another.

  /** Says what `ctx.start()` is to do. */
  prepareStart(work: Work): void {
    this.workOfStart = work
  }

  runStart(): Eventually<void> {
    const work = this.workOfStart
    this.workOfStart = undefined
    return work?.(this)
  }

  /** The promise that a mapped `start` got from `_start()`. */
  get started(): Task | undefined {
    return this.rare?.started
  }

  keepStarted(task: Task): Task {
    return ((this.rare ??= {}).started = task)
  }

  /** @param done Lets Fastify go on: to validation, or for an unmatched URL to the not-found handler. */
  holdFastify(done: () => void): void {
    this.nextStage = done
  }

  get holdsFastify(): boolean {
    return this.nextStage !== undefined
  }

  releaseFastify(): void {
    const done = this.nextStage!
    this.nextStage = undefined
    done()
  }

  /** What a wrapper from `onRoute` runs when it calls the route's handler. */
  get wrappedHandler(): (() => unknown) | undefined {
    return this.rare?.wrappedHandler
  }

  wrapHandler(handler: () => unknown): void {
    ;(this.rare ??= {}).wrappedHandler = handler
  }

  /** While a tracer listens: fails the promise that Fastify got from the handler. */
  get rejectHandler(): ((error: Error) => void) | undefined {
    return this.rare?.rejectHandler
  }

  traceWith(reject: ((error: Error) => void) | undefined): void {
    ;(this.rare ??= {}).rejectHandler = reject
  }

  // Errors and events.

  override fail(error: Error): void {
    this.live?.abandon()
    this.written?.stopStreaming()
    if (this.rare !== undefined) this.rare.started = this.rare.rejectHandler = undefined
    super.fail(error)
  }

  /** The last error that was logged. */
  get reported(): Error | undefined {
    return this.rare?.reported
  }

  markReported(error: Error): void {
    ;(this.rare ??= {}).reported = error
  }

  /** Whether an `onError` handler has been called. No error goes to a second one. */
  get calledErrorHandler(): boolean {
    return this.rare?.calledErrorHandler === true
  }

  markErrorHandlerCalled(): void {
    ;(this.rare ??= {}).calledErrorHandler = true
  }

  /** Raises one of the framework's own events. Callers check `events.hasListeners` first. */
  emit(name: string, ...args: unknown[]): void {
    void this.ctx.triggerEvent(name, ...args)
  }
}

export function exchangeOfRequest(request: FastifyRequest): Exchange | undefined {
  return (request as Carrier<unknown, Exchange>)[kExchange]
}

/** Cleans up after the response, or after a hang-up, but not under user code that is still running. */
export function whenOver(reply: FastifyReply, cleanUp: () => void): void {
  finished(reply.raw, () => {
    const exchange = exchangeOfRequest(reply.request)
    if (exchange === undefined) cleanUp()
    else exchange.whenIdle(cleanUp)
  })
}
