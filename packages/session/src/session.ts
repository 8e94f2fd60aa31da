import { createHmac } from 'node:crypto'
import { BadValue } from './errors.js'
import { CSRF_KEY, type SessionState } from './state.js'

/**
 * The types of a session's values, by key.
 *
 * @example
 * declare module '@fastify-flight/session' {
 *   interface SessionData {
 *     userId: number
 *   }
 * }
 */
export interface SessionData {}

// oxlint-disable-next-line typescript/no-redundant-type-constituents -- empty until an application adds keys
type Key = Extract<keyof SessionData, string> | (string & {})
type ValueOf<Name> = Name extends keyof SessionData ? SessionData[Name] : unknown

/**
 * `request.session`, and `ctx.session` on a Flight route.
 *
 * @example
 * app.post('/login', async (request) => {
 *   request.session.regenerate(true).set('userId', 7)
 * })
 */
export class Session {
  readonly #state: SessionState
  readonly #sharedWithPhp: boolean

  /** @internal */
  constructor(state: SessionState, sharedWithPhp: boolean) {
    this.#state = state
    this.#sharedWithPhp = sharedWithPhp
  }

  /** Loads the session, under `startSession: false`. */
  async start(): Promise<this> {
    await this.#state.load()
    this.#state.open()
    return this
  }

  /** A value. An array or an object may be changed in place, and the change is saved. */
  get<Name extends Key>(key: Name): ValueOf<Name> | undefined
  get<Name extends keyof SessionData>(key: Name, otherwise: SessionData[Name]): SessionData[Name]
  get<Name extends Key, Otherwise>(key: Name, otherwise: Otherwise): ValueOf<Name> | Otherwise
  get(key: string, otherwise?: unknown): unknown {
    const value = this.#state.open().get(key)
    return value === undefined ? otherwise : value
  }

  getAll(): Partial<SessionData> & Record<string, unknown> {
    const draft = this.#state.open()
    return Object.fromEntries(draft.keys().map((key) => [key, draft.get(key)]))
  }

  /** Stores a value; `undefined` deletes the key. It throws for a value that the serialization would change. */
  set<Name extends Key>(key: Name, value: ValueOf<Name> | undefined): this {
    if (typeof key !== 'string') throw new BadValue(String(key), 'a key must be a string')
    this.#state.open().set(key, value)
    return this
  }

  delete(key: Key): this {
    return this.set<string>(key, undefined)
  }

  /** Deletes every value, and keeps the id. */
  clear(): this {
    this.#state.open().clear()
    return this
  }

  /** The id, which is a secret. A new session's reaches the client only once something is stored. */
  id(): string {
    return this.#state.id
  }

  /** Moves the values to a new id, with a new CSRF token. Call it at login. */
  regenerate(deleteOld = false): this {
    this.#state.regenerate(deleteOld)
    return this.delete(CSRF_KEY)
  }

  /** Ends this session and expires its cookie; or, given another's id, ends that one. */
  destroy(id?: string): this {
    this.#state.destroy(id)
    return this
  }

  /** Saves the changes now. With `autoCommit`, that happens before the response is sent anyway. */
  async commit(): Promise<this> {
    await this.#state.commit()
    return this
  }

  /** The token for forms that `fastify.sessions.csrf()` guards. Asking for it stores the session. */
  csrfToken(): string {
    const token = tokenOf(this)
    this.#state.keep()
    if (this.#sharedWithPhp) this.set<string>(CSRF_KEY, token)
    return token
  }
}

/** It is derived from the id, so parallel requests agree on it. One that PHP has stored comes first. */
export function tokenOf(session: Session): string {
  const stored = session.get(CSRF_KEY)
  if (typeof stored === 'string' && stored !== '') return stored
  return createHmac('sha256', session.id()).update('fastify-flight csrf').digest('base64url')
}
