import type { FastifyRequest } from 'fastify'
import type { RequestClass } from '../fastify/internals.js'
import type { MediaType } from '../input/media-type.js'
import type { Multipart } from '../input/multipart.js'
import type { InputRules } from '../input/rules.js'
import type { UploadedFiles } from '../input/uploads.js'
import type { Match, Search } from '../routing/search.js'
import type { Exchange } from './exchange.js'

/** A body that has been read. */
export interface Received {
  readonly type: MediaType
  readonly rules: InputRules
  /** Empty for a multipart form, and for a body that a parser of the host's took as a stream. */
  readonly bytes: Buffer
  readonly form?: Multipart
  readonly files?: UploadedFiles
}

/** What is known of a request before any Flight code runs. It stays the same across a pass. */
export class Arrival {
  /** `undefined` if no route could match the path. */
  readonly search: Search | undefined
  /** The first route that matched. */
  readonly match: Match | undefined
  /** Why the query could not be read. It is raised after the request's first hooks, like a fault in the body. */
  refusal: unknown = undefined
  /** Whether this is a form whose `_method` has yet to be looked at, since no route could take it. */
  formUnseen = false
  received: Received | undefined = undefined
  exchange: Exchange | undefined = undefined

  constructor(search: Search | undefined, match: Match | undefined) {
    this.search = search
    this.match = match
  }
}

const kArrival = Symbol('flight.arrival')

type Carrier = { [kArrival]?: Arrival | undefined }

const subclasses = new WeakMap<RequestClass, RequestClass>()
let expected: Arrival | undefined

/** Announces the arrival for the request that Fastify builds next, which it does straight after a lookup. */
export function expect(arrival: Arrival): void {
  expected = arrival
}

/**
 * The request class for a scope's Flight routes, which picks up the announced arrival. A property on the raw request
 * would be simpler, but changing that object's shape slows Node's own HTTP code by about 2%.
 */
export function carryingArrival(Base: RequestClass): RequestClass {
  let subclass = subclasses.get(Base)
  if (subclass === undefined) {
    subclass = class Request extends Base {
      constructor(id: unknown, params: unknown, raw: unknown, query: unknown, log: unknown, context: unknown) {
        super(id, params, raw, query, log, context)
        ;(this as Carrier)[kArrival] = expected
        expected = undefined
      }
    }
    subclasses.set(Base, subclass)
  }
  return subclass
}

export function arrivalOf(request: FastifyRequest): Arrival | undefined {
  return (request as Carrier)[kArrival]
}

export function setArrival(request: FastifyRequest, arrival: Arrival): void {
  ;(request as Carrier)[kArrival] = arrival
}
