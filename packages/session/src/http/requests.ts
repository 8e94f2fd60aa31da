import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { Backend } from '../backend.js'
import type { Session } from '../session.js'
import type { SessionCookie } from './cookie.js'
import { addOnSendOnDemand, appendOnSend } from './route-hooks.js'
import { Visit, type Done } from './visit.js'

/** Ties sessions to requests. Each hook may run more than once for one request. */
export class Requests {
  // On the raw request, because `fastify.routing()` may make another Fastify request of the same one.
  readonly #key = Symbol('flight.session')
  readonly #backend: Backend
  readonly #cookie: SessionCookie
  /** Gives `commit` to a request's route; `undefined` if every route has it. */
  #equip: ((request: FastifyRequest) => void) | undefined

  constructor(backend: Backend, cookie: SessionCookie) {
    this.#backend = backend
    this.#cookie = cookie
  }

  /** With a store that can be read on demand, a route has no hook of ours until it uses a session. */
  addHooks(fastify: FastifyInstance): void {
    const { settings, records } = this.#backend
    const hasVisit = (request: FastifyRequest): boolean => this.#slots(request)[this.#key] !== undefined
    if (settings.startSession && !records.readsAtOnce) fastify.addHook('onRequest', this.#preload)
    else this.#equip = addOnSendOnDemand(fastify, this.#commit, this.#commitLast, hasVisit)
    if (this.#equip === undefined) fastify.addHook('onSend', this.#commit)
  }

  /** `undefined` on a route that has turned its session off. */
  sessionOf(request: FastifyRequest): Session | undefined {
    const visit = this.#open(request)
    // The response may be on its way already: in its onSend hooks, or between `send` and them.
    if (visit?.isHandedOut === false) {
      if (this.#equip === undefined) appendOnSend(request, this.#commitLast)
      else this.#equip(request)
    }
    return visit?.session
  }

  /** An onRequest hook, for a store that cannot be read on demand. */
  readonly #preload = (request: FastifyRequest, _reply: FastifyReply, done: () => void): void => {
    const anonymous = request.headers.cookie === undefined && this.#backend.settings.testId === undefined
    const visit = anonymous ? undefined : this.#open(request)
    if (visit === undefined) done()
    else void visit.load().then(() => done())
  }

  /** An onSend hook. */
  readonly #commit = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void => {
    const visit = this.#slots(request)[this.#key]
    if (visit === undefined) done()
    else if (visit.isHandedOut) visit.beforeSend(reply, payload, !appendOnSend(request, this.#commitLast), done)
    else visit.beforeSend(reply, payload, true, done)
  }

  /** Saves what later onSend hooks have changed. A route gets this hook when it first uses a session. */
  readonly #commitLast = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void => {
    const visit = this.#slots(request)[this.#key]
    if (visit?.isHandedOut) visit.beforeSend(reply, payload, true, done)
    else done()
  }

  #open(request: FastifyRequest): Visit | undefined {
    if (request.routeOptions.config?.session === false) return undefined
    return (this.#slots(request)[this.#key] ??= new Visit(this.#backend, this.#cookie, request))
  }

  #slots({ raw }: FastifyRequest): Record<symbol, Visit | undefined> {
    return raw as unknown as Record<symbol, Visit | undefined>
  }
}
