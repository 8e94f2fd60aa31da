import type { Draft } from './draft.js'
import { BadArgument, BadValue } from './errors.js'
import { ownerDigest, type OwnerId } from './owners/names.js'
import { PROPERTY_TRAPS } from './properties.js'
import { CENTURY } from './settings.js'
import type { SessionState } from './state.js'
import { CSRF_KEY } from './writes/changes.js'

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

/** The names that are not values when used as properties. */
type Reserved =
  | keyof typeof Object.prototype
  | 'then'
  | 'toJSON'
  | 'start'
  | 'get'
  | 'getAll'
  | 'has'
  | 'set'
  | 'delete'
  | 'clear'
  | 'id'
  | 'regenerate'
  | 'destroy'
  | 'remember'
  | 'setOwner'
  | 'commit'
  | 'save'
  | 'csrfToken'
type Properties = {
  [Name in keyof SessionData as string extends Name ? never : Exclude<Name, Reserved>]?: SessionData[Name] | undefined
}

/** Called once the change is saved, or with the reason why it is not. */
export type Callback = (error?: Error) => unknown

/** @internal What a session needs of its request. */
export interface SessionHost {
  readonly state: SessionState
  readonly sharedWithPhp: boolean
  load(): Promise<void>
  commitThen(callback: Callback, withValues: boolean): void
}

/** A method's `this` is the proxy, which has no private fields. So methods reach theirs through a getter of this name. */
const HOST = Symbol('host')

// oxlint-disable-next-line typescript/no-unsafe-declaration-merging -- the proxy provides these properties
export interface Session extends Properties {}

/**
 * `request.session`, and `ctx.session` on a Flight route. Its values are its properties too.
 *
 * @example
 * app.post('/login', async (request) => {
 *   request.session.regenerate(true).set('userId', 7).setOwner(7)
 * })
 */
// oxlint-disable-next-line typescript/no-unsafe-declaration-merging -- the proxy provides these properties
export class Session {
  readonly #host: SessionHost

  private constructor(host: SessionHost) {
    this.#host = host
  }

  /** @internal */
  static of(host: SessionHost): Session {
    return new Proxy<Session>(new Session(host), PROPERTY_TRAPS)
  }

  /** @internal */
  get [HOST](): SessionHost {
    return this.#host
  }

  /** Loads the session, under `startSession: false`. */
  async start(): Promise<this> {
    await this[HOST].load()
    valuesOf(this)
    return this
  }

  /** A value. An array or an object may be changed in place, and the change is saved. */
  get<Name extends Key>(key: Name): ValueOf<Name> | undefined
  get<Name extends keyof SessionData>(key: Name, otherwise: SessionData[Name]): SessionData[Name]
  get<Name extends Key, Otherwise>(key: Name, otherwise: Otherwise): ValueOf<Name> | Otherwise
  get(key: string, otherwise?: unknown): unknown {
    const value = valuesOf(this).get(key)
    return value === undefined ? otherwise : value
  }

  getAll(): Partial<SessionData> & Record<string, unknown> {
    const draft = valuesOf(this)
    return Object.fromEntries(draft.keys().map((key) => [key, draft.get(key)]))
  }

  /** Whether the key has a value. `null` is one. */
  has(key: Key): boolean {
    return valuesOf(this).get(key) !== undefined
  }

  /** Stores a value; `undefined` deletes the key. It throws for a value that the serialization would change. */
  set<Name extends Key>(key: Name, value: ValueOf<Name> | undefined): this {
    if (typeof key !== 'string') throw new BadValue(String(key), 'a key must be a string')
    valuesOf(this).set(key, value)
    return this
  }

  delete(key: Key): this {
    return this.set<string>(key, undefined)
  }

  /** Deletes every value, and keeps the id. The owner and the `remember` of earlier requests end too. */
  clear(): this {
    valuesOf(this).clear()
    return this
  }

  /** The id, which is a secret. A new session's reaches the client only once something is stored. */
  id(): string {
    return stateOf(this).id
  }

  /** Moves the values to a new id, with a new CSRF token. Call it at login, with `true`. */
  regenerate(deleteOld?: boolean, callback?: Callback): this
  /** As in @fastify/session: deletes the old id, and moves only these keys to the new one. */
  regenerate(keys: readonly Key[], callback?: Callback): this
  /** As in express-session: deletes the old id, and begins a new one without values. */
  regenerate(callback: Callback): this
  regenerate(first?: boolean | readonly string[] | Callback, callback?: Callback): this {
    if (typeof first === 'function') return this.regenerate([], first)
    checkCallback(callback, 'session.regenerate()')
    stateOf(this).regenerate(Boolean(first), Array.isArray(first) ? first : undefined)
    if (callback !== undefined) this[HOST].commitThen(callback, false)
    return this
  }

  /** Ends this session and expires its cookie; or, given another's id or handle, ends that one. */
  destroy(id?: string, callback?: Callback): this
  destroy(callback: Callback): this
  destroy(first?: string | Callback, callback?: Callback): this {
    if (typeof first === 'function') return this.destroy(undefined, first)
    if (first !== undefined && typeof first !== 'string')
      throw new BadArgument('session.destroy()', "nothing, a callback, or another session's id or handle")
    checkCallback(callback, 'session.destroy()')
    stateOf(this).destroy(first)
    if (callback !== undefined) this[HOST].commitThen(callback, false)
    return this
  }

  /** Makes this session's cookie and idle timeout last this long, within `absoluteTimeout`. */
  remember(seconds: number): this {
    if (typeof seconds !== 'number' || !(seconds > 0))
      throw new BadArgument('session.remember()', 'a number of seconds above 0')
    stateOf(this).tie({ rememberMs: Math.ceil(Math.min(seconds, CENTURY) * 1000) })
    return this
  }

  /** Ties the session to a user, for `sessions.list` and `sessions.destroyAll`. That holds across `regenerate`. */
  setOwner(id: OwnerId): this {
    stateOf(this).tie({ owner: ownerDigest(id, 'session.setOwner()') })
    return this
  }

  /** Saves the changes now. With `autoCommit`, that happens before the response is sent anyway. */
  async commit(): Promise<this> {
    await this[HOST].state.commit(true)
    return this
  }

  /** `commit`, as express-session and @fastify/session call it. */
  save(): Promise<this>
  save(callback: Callback): void
  save(callback?: Callback): Promise<this> | void {
    checkCallback(callback, 'session.save()')
    return callback === undefined ? this.commit() : this[HOST].commitThen(callback, true)
  }

  /** The token for forms that `fastify.sessions.csrf()` guards. Asking for it stores the session. */
  csrfToken(): string {
    const token = tokenOf(this)
    const { state, sharedWithPhp } = this[HOST]
    state.keep()
    if (sharedWithPhp) this.set<string>(CSRF_KEY, token)
    return token
  }

  /** The same as `getAll`, for `JSON.stringify`. */
  toJSON(): Record<string, unknown> {
    return this.getAll()
  }
}

/** @internal */
export function stateOf(session: Session): SessionState {
  return session[HOST].state
}

/** The session's CSRF token. One that PHP has stored comes first. */
export function tokenOf(session: Session): string {
  const state = stateOf(session)
  const stored = state.open().get(CSRF_KEY)
  return typeof stored === 'string' && stored !== '' ? stored : state.csrfToken
}

function valuesOf(session: Session): Draft {
  return stateOf(session).open()
}

function checkCallback(callback: unknown, call: string): void {
  if (callback !== undefined && typeof callback !== 'function')
    throw new BadArgument(call, 'a function as its callback')
}
