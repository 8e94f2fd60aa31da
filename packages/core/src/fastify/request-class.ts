import type { FastifyRequest } from 'fastify'
import type { RequestClass } from './internals.js'

export const kArrival = Symbol('flight.arrival')
export const kExchange = Symbol('flight.exchange')

/** A request with the two fields in which the rest of this package keeps what it knows of it. */
export type Carrier<Arrival = unknown, Exchange = unknown> = FastifyRequest & {
  [kArrival]?: Arrival | undefined
  [kExchange]?: Exchange | undefined
}

let announced: unknown

/** Gives the value to the request that Fastify builds next, which it does straight after a lookup. */
export function announce(arrival: unknown): void {
  announced = arrival
}

/** A function that gives a subclass of a scope's request class, and makes it only once for each class. */
export function subclassOf(make: (Base: RequestClass) => RequestClass): (Base: RequestClass) => RequestClass {
  const subclasses = new WeakMap<RequestClass, RequestClass>()
  return (Base) => {
    let subclass = subclasses.get(Base)
    if (subclass === undefined) subclasses.set(Base, (subclass = make(Base)))
    return subclass
  }
}

/**
 * The request class for a scope's Flight routes, which picks up what was announced. A property on the raw request would
 * be simpler, but changing that object's shape slows Node's own HTTP code by about 2%.
 */
export const carrying = subclassOf(
  (Base) =>
    class Request extends Base {
      declare [kArrival]: unknown;
      declare [kExchange]: unknown

      constructor(id: unknown, params: unknown, raw: unknown, query: unknown, log: unknown, context: unknown) {
        super(id, params, raw, query, log, context)
        this[kArrival] = announced
        this[kExchange] = undefined
        announced = undefined
      }
    },
)
