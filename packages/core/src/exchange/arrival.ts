import type { FastifyRequest } from 'fastify'
import { kArrival, type Carrier } from '../fastify/request-class.js'
import type { Received } from '../input/body-rules.js'
import type { Match, Search } from '../routing/search.js'

/** What is known of a request before any Flight code runs: its routes, and its input. It stays the same across a pass. */
export class Arrival {
  /** `undefined` if no route could match the path. */
  readonly search: Search | undefined
  readonly methodInForm: FormMethod
  private current: Match | undefined
  private fault: unknown = undefined
  private body: Received | undefined = undefined
  private bodyFault: Error | undefined = undefined
  private hidesBody = false

  constructor(search: Search | undefined, match: Match | undefined, methodInForm: FormMethod) {
    this.search = search
    this.methodInForm = methodInForm
    this.current = match
  }

  /** The route that has the request now; `undefined` if none matched. */
  get match(): Match | undefined {
    return this.current
  }

  /** Why no more user code may start, such as a query that cannot be read. It is raised after the request's hooks. */
  get refusal(): unknown {
    return this.fault
  }

  get received(): Received | undefined {
    if (this.hidesBody) throw this.bodyFault
    return this.body
  }

  /** Why the current route may not have the body, which has been kept for a later route that may. */
  get withheld(): Error | undefined {
    return this.bodyFault
  }

  /** Whether there is nothing to do but to run the route. */
  get isUsual(): boolean {
    return this.fault === undefined && this.bodyFault === undefined && this.methodInForm === 'none'
  }

  refuse(fault: unknown): void {
    this.fault = fault
  }

  receive(body: Received): Received {
    return (this.body = body)
  }

  withhold(reason: Error): void {
    this.bodyFault = reason
  }

  hideBody(hidden: boolean): void {
    this.hidesBody = hidden
  }

  moveTo(match: Match): void {
    this.current = match
    this.bodyFault = undefined
  }
}

/**
 * Whether a `_method` may still turn up when the form has been read: `unsought` if no route could have taken it, and
 * `beyondReach` if it was not in the start of the form, where it was looked for.
 */
export type FormMethod = 'none' | 'unsought' | 'beyondReach'

export function arrivalOf(request: FastifyRequest): Arrival | undefined {
  return (request as Carrier<Arrival>)[kArrival]
}

export function setArrival(request: FastifyRequest, arrival: Arrival | undefined): void {
  ;(request as Carrier<Arrival>)[kArrival] = arrival
}
