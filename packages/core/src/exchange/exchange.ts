import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Eventually } from '../base/eventually.js'
import type { Instances } from '../extension/services.js'
import { Variables } from '../extension/variables.js'
import type { Params } from '../pattern/params.js'
import type { Match } from '../routing/search.js'
import type { Settings } from '../base/settings.js'
import type { Shared } from '../shared.js'
import type { Arrival } from './arrival.js'
import type { Context } from '../context/context.js'
import { currentFrame } from './frame.js'
import type { LiveBody } from './live-body.js'
import { Output } from './output.js'
import type { Request } from '../context/request.js'
import type { Response } from '../context/response.js'
import type { RouteInfo } from '../context/route-info.js'
import type { Sequence, Task } from './helper-queue.js'

/**
 * Thrown to unwind a handler. It is made once, since capturing a stack would be most of the cost of a `halt`. What it
 * means is recorded on the exchange, so a `catch` that swallows it changes nothing.
 */
export const INTERRUPT = new Error(
  'ctx.halt(), stop() or pass() ended the handler. Call them only while it is running.',
)

/** The state of one request on its way through Flight. `ctx` is its public face. */
export class Exchange {
  readonly shared: Shared
  readonly ctx: Context
  /** These two change when a pass re-enters Fastify. */
  request: FastifyRequest
  reply: FastifyReply

  readonly arrival: Arrival
  /** The route that has the request now; `undefined` if none matched. */
  match: Match | undefined
  params: Params | undefined = undefined
  routeInfo: RouteInfo | undefined = undefined

  /** What `ctx.start()` is to do. */
  work: ((exchange: Exchange) => Eventually<void>) | undefined = undefined
  /** The promise that a mapped `start` got from `_start()`. */
  started: Task | undefined = undefined
  /** Lets Fastify go on to validation and the preHandler hooks; for an unmatched URL, to the not-found handler. */
  gate: (() => void) | undefined = undefined
  /** Set while Fastify has the request. It is called when Fastify hands it back, with an error if there was one. */
  resume: ((error?: unknown) => void) | undefined = undefined
  /** Counts up when an error takes over, so that the work before it knows to keep quiet. */
  turn = 0

  /** The next middleware to run, and the objects of those that have run. */
  layer = 0
  middleware: object[] | undefined = undefined
  passable = false
  passing = false
  signal: 'halt' | 'pass' | undefined = undefined
  /** The status when `signal` took effect. */
  finalStatus = 0
  /** Whether a helper has given a whole response. */
  answered = false
  /** Whether that response is the host's not-found handler's to give. */
  unfound = false
  /** Whether user code sends through `ctx.reply` itself. */
  taken = false
  /** Whether the response has been handed to Fastify. */
  closed = false
  /** Whether user code may be running, and what waits for it to end. */
  running = false
  cleanUps: (() => void)[] | undefined = undefined
  /** Whether an `onError` handler has been called. No error goes to a second one. */
  handlingError = false
  /** The last error that was logged. */
  reported: unknown = undefined

  // Each of these is made when it is first needed.
  flightRequest: Request | undefined = undefined
  flightResponse: Response | undefined = undefined
  written: Output | undefined = undefined
  live: LiveBody | undefined = undefined
  helpers: Sequence | undefined = undefined
  ownVariables: Variables | undefined = undefined
  instances: Instances | undefined = undefined

  constructor(shared: Shared, Ctx: new (exchange: Exchange) => Context, reply: FastifyReply, arrival: Arrival) {
    this.shared = shared
    this.request = reply.request
    this.reply = reply
    this.arrival = arrival
    this.match = arrival.match
    this.ctx = new Ctx(this)
  }

  get output(): Output {
    return (this.written ??= new Output(this))
  }

  /** For reading. */
  get variables(): Variables {
    return this.ownVariables ?? this.shared.variables
  }

  /** For writing. */
  get requestVariables(): Variables {
    return (this.ownVariables ??= new Variables(this.shared.variables.settings, this.shared.variables))
  }

  get settings(): Settings {
    return this.variables.settings
  }

  /** Whether a `before` has ended the request. */
  get ended(): boolean {
    return this.signal !== undefined || this.answered || this.taken || this.reply.sent
  }

  /** Makes the response final, once the helpers that were called earlier have had their turn. */
  interrupt(signal: 'halt' | 'pass'): void {
    if (this.signal !== undefined) return
    this.signal = signal
    const { helpers } = currentFrame(this) ?? this
    if (helpers?.busy) void helpers.defer(() => this.lock())
    else this.lock()
  }

  private lock(): void {
    if (this.signal === undefined) return
    this.output.locked = true
    this.finalStatus = this.reply.statusCode
  }

  /** Undoes `interrupt`, and whatever was done to the status behind its back. */
  release(): void {
    if (this.written?.locked) {
      this.written.locked = false
      this.reply.raw.statusCode = this.finalStatus
    }
    this.signal = undefined
  }

  /** Notes that the response is Fastify's now, and that no user code is left to run. */
  close(): void {
    this.closed = true
    this.rest()
  }

  rest(): void {
    this.running = false
    if (this.cleanUps !== undefined) for (const cleanUp of this.cleanUps.splice(0)) cleanUp()
  }

  /** Raises one of the framework's own events. Callers check `events.heard` first. */
  emit(name: string, ...args: unknown[]): void {
    void this.ctx.triggerEvent(name, ...args)
  }
}
