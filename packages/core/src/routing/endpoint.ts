import type { FastifyInstance } from 'fastify'
import type { FastifyRoute } from '../fastify/route.js'
import type { BodyRules } from '../input/body-rules.js'
import type { InputRules } from '../input/rules.js'
import type { Shape } from '../pattern/shape.js'
import type { Definition } from './definition.js'

/** One of the Fastify routes that a declared route became. All but `fastify` is known once the server is ready. */
export class Endpoint {
  readonly fastify: FastifyRoute
  queryRules: InputRules | undefined = undefined
  /** `undefined` for a route that only serves GET. */
  bodyRules: BodyRules | undefined = undefined
  /** The route's scope, if Fastify does nothing ahead of its handler. */
  plainScope: FastifyInstance | undefined = undefined

  constructor(fastify: FastifyRoute) {
    this.fastify = fastify
  }
}

/** A form of a route's pattern, and the Fastify routes that serve it. */
export interface Mount {
  readonly route: Definition
  readonly shape: Shape
  readonly endpoint: Endpoint
  /** For GET, HEAD and TRACE. It differs when there is a body schema, which Fastify refuses for those. */
  readonly bodyless: Endpoint
}

export function isBodyless(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'TRACE'
}

export function endpointOf(mount: Mount, method: string): Endpoint {
  return isBodyless(method) ? mount.bodyless : mount.endpoint
}

/** Whether a request can pass from one to the other without going through Fastify's stages again. */
export function canPassInPlace(from: Endpoint, to: Endpoint): boolean {
  return from.plainScope !== undefined && from.plainScope === to.plainScope
}
