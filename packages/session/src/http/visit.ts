import { finished } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Backend } from '../backend.js'
import { Session, type Callback, type SessionHost } from '../session.js'
import { SessionState } from '../state.js'
import type { SessionCookie } from './cookie.js'
import { dropResponse, markPrivate, setCookie } from './headers.js'
import { isPastAnswering, showAsSent } from './internals.js'

export type Done = (error?: Error | null, payload?: unknown) => void

/** The longest pause between two looks at a running request. */
const LONGEST_PAUSE_MS = 16_384
/** A request that never ends must not keep its session alive for ever. */
const KEEP_ALIVE_MS = 6 * 3_600_000

/** A session in the course of one request: kept alive while that runs, and saved before the headers go. */
export class Visit implements SessionHost {
  readonly state: SessionState
  readonly sharedWithPhp: boolean
  readonly #backend: Backend
  readonly #cookie: SessionCookie
  readonly #request: FastifyRequest
  #session: Session | undefined
  #stage: 'running' | 'streaming' | 'answered' = 'running'
  #keepAlive: NodeJS.Timeout | undefined
  /** The Set-Cookie header that an earlier hook has written. */
  #cookieLine: string | undefined

  constructor(backend: Backend, cookie: SessionCookie, request: FastifyRequest) {
    const { records, settings } = backend
    const { format } = records
    const claimed = settings.testId ? [settings.testId] : cookie.read(request).filter((id) => format.isId(id))
    this.state = new SessionState(backend, claimed)
    this.sharedWithPhp = format.sharedWithPhp
    this.#backend = backend
    this.#cookie = cookie
    this.#request = request
    if (!settings.startSession || !records.readsAtOnce) return
    this.state.loadNow()
    this.#watch(0)
  }

  get session(): Session {
    return (this.#session ??= Session.of(this))
  }

  /** Whether the application has asked for `request.session`. */
  get isHandedOut(): boolean {
    return this.#session !== undefined
  }

  async load(): Promise<void> {
    await this.state.load()
    if (this.#keepAlive === undefined && this.#stage === 'running') this.#watch(0)
  }

  commitThen(callback: Callback, withValues: boolean): void {
    const { log, raw } = this.#request
    const saved = this.state.commit(withValues || this.#backend.settings.autoCommit) ?? Promise.resolve()
    saved
      .then(
        () => callback(),
        (error: unknown) => {
          log.error({ err: error }, 'The session could not be saved')
          return callback(error as Error)
        },
      )
      .catch((error: unknown) => {
        log.error({ err: error }, "A session method's callback failed")
        // Nobody else is left to answer, and the client should not wait for ever.
        if (this.#stage === 'running' && !isPastAnswering(raw)) raw.socket.destroy?.()
      })
  }

  /** The work of an onSend hook. `isLast` says that no other hook follows, so the headers are final. */
  beforeSend(reply: FastifyReply, payload: unknown, isLast: boolean, done: Done): void {
    // Fastify measures this only if the server has a logger or an onResponse hook, and gives 0 otherwise.
    if (this.state.stored === undefined) this.state.arrived = Date.now() - reply.elapsedTime
    const pending = this.#save(isLast)
    if (pending === undefined) return done(null, this.#finish(reply, payload, isLast))

    const restore = showAsSent(reply)
    pending
      .finally(restore)
      .then(
        () => done(null, this.#finish(reply, payload, isLast)),
        (error: unknown) => {
          this.#finish(reply, undefined, isLast)
          dropResponse(reply, payload)
          done(error as Error)
        },
      )
      .catch((error: unknown) => reply.send(error))
  }

  #save(isLast: boolean): Promise<void> | undefined {
    const saving = this.state.autoSave(this.#backend.settings.autoCommit)
    if (saving !== undefined) return saving
    const { used, stored, cookie } = this.state
    // A touch starts the cookie's lifetime again too, and a response that did not use the session carries no cookie.
    if (!used && stored !== undefined && this.#backend.lifetime.renewsCookie(stored.record)) return undefined
    // The touch waits for the last hook, unless a cookie is about to be written.
    return isLast || cookie === 'set' ? this.#touch() : undefined
  }

  /** A session that could not be touched is still whole, so the response stands. */
  #touch(): Promise<void> | undefined {
    return this.state
      .touch()
      ?.catch((error: unknown) => this.#request.log.warn({ err: error }, 'The session could not be touched'))
  }

  #finish(reply: FastifyReply, payload: unknown, isLast: boolean): unknown {
    this.#writeCookie(reply)
    if (!isLast) return undefined
    const streams = typeof payload === 'object' && payload !== null && !Buffer.isBuffer(payload)
    if (streams && this.#stage !== 'streaming') finished(reply.raw, () => this.#endStream())
    this.#stage = streams ? 'streaming' : 'answered'
    if (!streams) clearTimeout(this.#keepAlive)
    // A stream may yet read the session, when it is too late to say so.
    const isPrivate = this.state.used || (streams && this.isHandedOut)
    return isPrivate && this.#backend.settings.cacheControl ? markPrivate(reply, payload) : undefined
  }

  #writeCookie(reply: FastifyReply): void {
    const { cookie, stored, used } = this.state
    // Such a response may be cached for everyone.
    if (!used) return
    const { settings, lifetime } = this.#backend
    const earlier = this.#cookieLine
    this.state.cookie = undefined
    if (cookie !== undefined && settings.testId === undefined) {
      const update = cookie === 'set' ? { id: stored!.id, maxAge: lifetime.maxAgeOf(stored!.record) } : null
      this.#cookieLine = this.#cookie.serialize(reply, update)
    }
    // Also when ours has not changed, since a later hook may have put another cookie on the raw response.
    if (this.#cookieLine !== undefined) setCookie(reply, this.#cookieLine, earlier)
  }

  #endStream(): void {
    this.#stage = 'answered'
    clearTimeout(this.#keepAlive)
    void this.#saveLate()
  }

  /** A handler that streams may change the session after the headers have gone. */
  async #saveLate(): Promise<void> {
    const { state } = this
    const { log } = this.#request
    const id = state.stored?.id
    await state.autoSave(this.#backend.settings.autoCommit)?.then(
      () => {
        if (state.stored !== undefined && state.stored.id !== id)
          log.warn('A session began after the headers were sent, so the client has no cookie for it')
      },
      (error: unknown) => log.error({ err: error }, 'The session could not be saved after its stream'),
    )
  }

  /**
   * Touches the session before it would go idle, for as long as the request runs. Afterwards would be too late, since
   * a record that the store has dropped looks like a logout.
   */
  #watch(waitedMs: number): void {
    const record = this.state.stored?.record
    if (record === undefined) return
    const { lifetime } = this.#backend
    const left = record.touched + lifetime.idleOf(record) - Date.now()
    // Powers of two, because Node.js keeps one list of timers for each length.
    let pause = LONGEST_PAUSE_MS
    while (pause > left / 2 && pause > 8) pause >>= 1
    this.#keepAlive = setTimeout(() => void this.#keepAliveOnce(waitedMs + pause), pause).unref()
  }

  async #keepAliveOnce(waitedMs: number): Promise<void> {
    if (waitedMs > KEEP_ALIVE_MS) return
    if (this.#stage === 'streaming') await this.#saveLate()
    else if (isPastAnswering(this.#request.raw)) return
    // A download or an event stream that only reads is no sign that the user is still there.
    if (this.#stage === 'running' || this.state.changed) await this.#touch()
    const record = this.state.stored?.record
    if (this.#stage !== 'answered' && record && this.#backend.lifetime.expiryOf(record) > Date.now())
      this.#watch(waitedMs)
  }
}
