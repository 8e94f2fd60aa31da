import { applyEdits, Draft, NO_EDITS, NO_VALUES, type Edits } from './draft.js'
import { NotStarted } from './errors.js'
import type { SessionRecord } from './formats/format.js'
import type { Records } from './records.js'
import type { Settings } from './settings.js'

interface Stored {
  readonly id: string
  readonly record: SessionRecord
}

/** One request's session: which record it stands for, and what must happen to the store and the cookie. */
export class SessionState {
  /** What the response must do to the cookie: set it to this id, expire it (`null`), or nothing. */
  cookie: string | null | undefined
  readonly #records: Records
  readonly #settings: Settings
  /** The id that the client sent. It becomes the session's only if the store has a record for it. */
  readonly #claimed: string | undefined
  #draft: Draft | undefined
  #loading: Promise<void> | undefined
  #unreadable: unknown
  /** The record in the store that this session continues. */
  #stored: Stored | undefined
  /** `undefined` until a new session needs one. It differs from the stored id after `regenerate`. */
  #id: string | undefined
  #deleteOld = false
  /** Whether a session without values must be stored all the same. */
  #wanted = false
  #doomed: string[] | undefined
  #saving: Promise<void> | undefined
  /** Whether a failed commit has been reported. The response that reports it must not fail again. */
  #failed = false

  constructor(records: Records, settings: Settings, claimed: string | undefined) {
    this.#records = records
    this.#settings = settings
    this.#claimed = claimed
  }

  /** The values, which are read from the store now if that has not been done and can be. */
  open(): Draft {
    if (this.#draft !== undefined) return this.#draft
    if (this.#unreadable !== undefined) throw this.#unreadable
    const id = this.#claimed
    if (!this.#settings.startSession || (id !== undefined && !this.#records.readsAtOnce)) throw new NotStarted()
    return this.#begin(id === undefined ? undefined : this.#records.readNow(id))
  }

  get id(): string {
    this.open()
    return (this.#id ??= this.#newId())
  }

  /** A failure is kept for whoever uses the session, so that a request which does not is served. */
  load(): Promise<void> {
    return (this.#loading ??= this.#load())
  }

  keep(): void {
    this.#wanted = true
  }

  regenerate(deleteOld: boolean): void {
    this.open()
    this.#id = this.#newId()
    this.#deleteOld ||= deleteOld
  }

  destroy(id: string | undefined): void {
    this.open()
    if (id !== undefined && id !== this.#id && id !== this.#stored?.id) {
      ;(this.#doomed ??= []).push(id)
      return
    }
    // A commit that is under way may be creating the record for the present id.
    for (const own of new Set([this.#stored?.id, this.#saving && this.#id]))
      if (own !== undefined) (this.#doomed ??= []).push(own)
    this.#stored = this.#id = undefined
    this.#wanted = this.#deleteOld = false
    this.#draft = new Draft(this.#records.format.values, NO_VALUES)
    this.cookie = null
  }

  /** The commit that user code asks for. */
  commit(): Promise<void> | undefined {
    this.#failed = false
    return this.autoSave(true)
  }

  /**
   * The commit before a response; `undefined` if there is nothing to do.
   *
   * @param withEdits `false` leaves changed values out, but still regenerates and destroys.
   */
  autoSave(withEdits: boolean): Promise<void> | undefined {
    if (this.#failed) return this.#doomed && this.#removeDoomed()
    return this.#attempt(withEdits)?.then(undefined, (error: unknown) => {
      this.#failed = true
      throw error
    })
  }

  /** Puts off the idle timeout if that is due. */
  touch(): Promise<void> | undefined {
    const stored = this.#stored
    if (stored === undefined || this.#failed || !this.#records.needsTouch(stored.record)) return undefined
    const refresh = (current: SessionRecord | undefined): SessionRecord | undefined =>
      current && this.#records.needsTouch(current) ? { ...current, touched: Date.now() } : current
    return this.#records.update(stored.id, refresh).then((record) => this.#note(stored.id, record, false))
  }

  /** Commits of one request run one after another. */
  #attempt(withEdits: boolean): Promise<void> | undefined {
    if (this.#saving !== undefined) return this.#saving.then(() => this.#attempt(withEdits))
    if (this.#draft === undefined) return undefined
    let edits: Edits
    try {
      edits = withEdits ? this.#draft.edits() : NO_EDITS
    } catch (error) {
      return Promise.reject(error)
    }
    const stored = this.#stored
    const due =
      stored === undefined ? this.#wanted || edits.values.size > 0 : edits !== NO_EDITS || stored.id !== this.#id
    if (!due && this.#doomed === undefined) return undefined
    return (this.#saving = this.#save(due ? edits : undefined).finally(() => (this.#saving = undefined)))
  }

  async #removeDoomed(): Promise<void> {
    const doomed = this.#doomed ?? []
    this.#doomed = undefined
    const { format } = this.#records
    // In Flight's format an id is part of a path.
    for (const id of doomed) if (format.isId(id) || id === this.#settings.testId) await this.#records.remove(id)
  }

  async #load(): Promise<void> {
    try {
      const record = this.#claimed === undefined || this.#draft ? undefined : await this.#records.read(this.#claimed)
      if (this.#draft === undefined) this.#begin(record)
    } catch (error) {
      this.#unreadable = error
    }
  }

  #begin(record: SessionRecord | undefined): Draft {
    if (record !== undefined) this.#stored = { id: (this.#id = this.#claimed!), record }
    return (this.#draft = new Draft(this.#records.format.values, record?.values ?? NO_VALUES))
  }

  async #save(edits: Edits | undefined): Promise<void> {
    const draft = this.#draft!
    const stored = this.#stored
    const id = edits && this.id
    const undo = edits && draft.accept(edits)
    try {
      // First, so that a logout holds even if the rest fails.
      await this.#removeDoomed()
      if (edits === undefined) return

      const moved = stored?.id !== id
      const record = await (moved ? this.#create(id!, stored?.id, edits) : this.#merge(id!, edits))
      // A destroy() in the meantime has replaced the draft, and has the last word.
      if (this.#draft === draft) this.#note(id!, record, moved)
      if (moved && stored !== undefined && this.#deleteOld) await this.#records.remove(stored.id)
    } catch (error) {
      undo?.()
      throw error
    }
  }

  /** If the record has been destroyed or has expired meanwhile, it stays so. */
  #merge(id: string, edits: Edits): Promise<SessionRecord | undefined> {
    return this.#records.update(
      id,
      (current) => current && { ...current, touched: Date.now(), values: applyEdits(current.values, edits) },
    )
  }

  async #create(id: string, oldId: string | undefined, edits: Edits): Promise<SessionRecord | undefined> {
    const old = oldId === undefined ? undefined : await this.#records.read(oldId)
    // Of a session that has ended meanwhile nothing lives on under the new id, not even an object changed from within.
    const own = old
      ? edits
      : { ...edits, values: new Map([...edits.values].filter(([key]) => edits.assigned.has(key))) }
    const values = new Map(old?.values)
    values.delete(CSRF_KEY)
    if (old === undefined && own.values.size === 0 && !this.#wanted) return undefined
    return this.#records.update(id, (current) => {
      const now = Date.now()
      return { created: old?.created ?? now, touched: now, values: applyEdits(current?.values ?? values, own) }
    })
  }

  #note(id: string, record: SessionRecord | undefined, isNew: boolean): void {
    if (record === undefined) return
    this.#stored = { id, record }
    if (isNew || this.#settings.renewsCookie) this.cookie = id
  }

  #newId(): string {
    return this.#settings.testId ?? this.#records.format.newId()
  }
}

/** Where applications on Flight keep their CSRF token. */
export const CSRF_KEY = 'csrf_token'
