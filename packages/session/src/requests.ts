import type { IncomingMessage } from 'node:http'
import { finished } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { SessionCookie } from './cookie.js'
import type { Records } from './records.js'
import { Session } from './session.js'
import type { Settings } from './settings.js'
import { SessionState } from './state.js'

interface Opened {
  readonly state: SessionState
  readonly session: Session
}

type Done = (error?: Error) => void

/** Ties sessions to requests: opens one when it is first wanted, and saves it before the headers go. */
export class Requests {
  // On the raw request, because a Flight route that passes may be followed by another Fastify request for the same one.
  readonly #key = Symbol('flight.session')
  readonly #records: Records
  readonly #settings: Settings
  readonly #cookie: SessionCookie

  constructor(records: Records, settings: Settings, cookie: SessionCookie) {
    this.#records = records
    this.#settings = settings
    this.#cookie = cookie
  }

  /** `undefined` on a route that has turned its session off. */
  open(request: FastifyRequest): Opened | undefined {
    if (request.routeOptions.config?.session === false) return undefined
    return (this.#slots(request.raw)[this.#key] ??= this.#create(request))
  }

  /** An onRequest hook, for a store that cannot be read on demand. */
  readonly preload = (request: FastifyRequest, _reply: FastifyReply, done: Done): void => {
    const state =
      request.headers.cookie === undefined && this.#settings.testId === undefined
        ? undefined
        : this.open(request)?.state
    if (state === undefined) done()
    else void state.load().then(() => done())
  }

  /** An onSend hook. */
  readonly commit = (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void => {
    const state = this.#slots(request.raw)[this.#key]?.state
    if (state === undefined) return done()
    if (typeof payload === 'object' && payload !== null && !Buffer.isBuffer(payload))
      this.#commitAfterStream(state, reply)

    const finish = (error?: Error): void => {
      if (state.cookie !== undefined && this.#settings.testId === undefined) this.#cookie.write(reply, state.cookie)
      state.cookie = undefined
      // A response that has been refused must not still send the client on, or leave a file open.
      if (error !== undefined) drop(reply, payload)
      done(error)
    }
    const pending = this.#save(state, request)
    if (pending === undefined) finish()
    else pending.then(() => finish(), finish).catch((error: unknown) => reply.send(error))
  }

  #save(state: SessionState, request: FastifyRequest): Promise<void> | undefined {
    const saving = state.autoSave(this.#settings.autoCommit)
    // A session that could not be touched is still whole, so the response stands.
    return (
      saving ??
      state.touch()?.catch((error: unknown) => request.log.warn({ err: error }, 'The session could not be touched'))
    )
  }

  /** A handler that streams may change the session after the headers have gone. */
  #commitAfterStream(state: SessionState, reply: FastifyReply): void {
    finished(reply.raw, () => {
      state.autoSave(this.#settings.autoCommit)?.then(
        () => {
          if (typeof state.cookie === 'string' && !this.#settings.renewsCookie)
            reply.log.warn('A session began after the headers were sent, so the client has no cookie for it')
        },
        (error: unknown) => reply.log.error({ err: error }, 'The session could not be saved after its stream'),
      )
    })
  }

  #create(request: FastifyRequest): Opened {
    const { format } = this.#records
    const sent = this.#cookie.read(request)
    const claimed = this.#settings.testId ?? (sent !== undefined && format.isId(sent) ? sent : undefined)
    const state = new SessionState(this.#records, this.#settings, claimed)
    return { state, session: new Session(state, format.sharedWithPhp) }
  }

  #slots(raw: IncomingMessage): Record<symbol, Opened | undefined> {
    return raw as unknown as Record<symbol, Opened | undefined>
  }
}

function drop(reply: FastifyReply, payload: unknown): void {
  reply.removeHeader('location').removeHeader('content-encoding').removeHeader('content-disposition')
  ;(payload as { destroy?: () => void } | null | undefined)?.destroy?.()
}
