import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Backend } from '../backend.js'
import type { Session } from '../session.js'
import type { SessionCookie } from './cookie.js'
import { appendOnSend } from './internals.js'
import { Visit, type Done } from './visit.js'

/** Ties sessions to requests. Each hook may run more than once for one request. */
export class Requests {
  // On the raw request, because a Flight route that passes may be followed by another Fastify request for the same one.
  readonly #key = Symbol('flight.session')
  readonly #backend: Backend
  readonly #cookie: SessionCookie

  constructor(backend: Backend, cookie: SessionCookie) {
    this.#backend = backend
    this.#cookie = cookie
  }

  /** `undefined` on a route that has turned its session off. */
  sessionOf(request: FastifyRequest): Session | undefined {
    const visit = this.#open(request)
    // This may be a later onSend hook, so that ours has been passed already.
    if (visit?.isHandedOut === false) appendOnSend(request, this.#commitLast)
    return visit?.session
  }

  /** An onRequest hook, for a store that cannot be read on demand. */
  readonly preload = (request: FastifyRequest, _reply: FastifyReply, done: () => void): void => {
    const anonymous = request.headers.cookie === undefined && this.#backend.settings.testId === undefined
    const visit = anonymous ? undefined : this.#open(request)
    if (visit === undefined) done()
    else void visit.load().then(() => done())
  }

  /** An onSend hook. */
  readonly commit = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void => {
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
