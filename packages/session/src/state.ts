import type { Backend } from './backend.js'
import { Draft, dropping, NO_EDITS, NO_VALUES, type Edits } from './draft.js'
import { NotStarted } from './errors.js'
import { NO_FACTS, type SessionRecord } from './formats/format.js'
import { changesTies, CSRF_KEY, type Changes, type Stored, type Ties } from './writes/changes.js'

/** One request's session: which record it stands for, and what must happen to the store and the cookie. */
export class SessionState {
  /** What the response must do to the cookie: set it to the stored id, expire it, or nothing. */
  cookie: 'set' | 'expire' | undefined
  /** Whether the application has read or changed the session, so that the response may depend on it. */
  used = false
  /** Whether the request has saved a change. */
  changed = false
  /** When the request arrived, if that is known. */
  arrived = Infinity
  readonly #backend: Backend
  /** The ids that the client sent. One becomes the session's only if the store has a record for it. */
  readonly #claimed: readonly string[]
  #draft: Draft | undefined
  #loading: Promise<void> | undefined
  #unreadable: unknown
  /** The record in the store that this session continues. */
  #stored: Stored | undefined
  /** `undefined` until a new session needs one. It differs from the stored id after `regenerate`. */
  #id: string | undefined
  /** What the last `regenerate` asked for the old id, until that is saved. */
  #oldId: 'keep' | 'delete' | undefined
  /** The keys that it does not carry over. */
  #leftBehind: string[] | undefined
  #ties: Ties | undefined
  /** Whether a session without values must be stored all the same. */
  #wanted = false
  /** The sessions to end at the next save: this request's own, and others by id or handle. */
  #doomed: (Stored | string)[] | undefined
  #saving: Promise<void> | undefined
  /** Whether a failed commit has been reported. The response that reports it must not fail again. */
  #failed = false

  constructor(backend: Backend, claimed: readonly string[]) {
    this.#backend = backend
    this.#claimed = claimed
  }

  get stored(): Stored | undefined {
    return this.#stored
  }

  get id(): string {
    this.open()
    return (this.#id ??= this.#newId())
  }

  get csrfToken(): string {
    return this.#backend.records.csrfTokenOf(this.id)
  }

  /** The values. It throws if they have not been loaded, or could not be. */
  open(): Draft {
    this.used = true
    if (this.#draft !== undefined) return this.#draft
    if (this.#unreadable !== undefined) throw this.#unreadable
    if (!this.#backend.settings.startSession || this.#claimed.length > 0) throw new NotStarted()
    return this.#begin([])
  }

  /** A failure is kept for whoever uses the session, so that a request which does not is served. */
  load(): Promise<void> {
    const { records } = this.#backend
    return (this.#loading ??= Promise.all(this.#draft ? [] : this.#claimed.map((id) => records.read(id))).then(
      (found) => void (this.#draft ??= this.#begin(found)),
      (error: unknown) => void (this.#unreadable = error),
    ))
  }

  /** The same, for a store that can be read without waiting. */
  loadNow(): void {
    try {
      this.#begin(this.#claimed.map((id) => this.#backend.records.readNow(id)))
    } catch (error) {
      this.#unreadable = error
    }
  }

  keep(): void {
    this.#wanted = true
  }

  tie(ties: Ties): void {
    this.open()
    this.#ties = { ...this.#ties, ...ties }
  }

  /** @param only The keys to carry over, if not all. */
  regenerate(deleteOld: boolean, only: readonly string[] | undefined): void {
    const draft = this.open()
    this.#id = this.#newId()
    this.#oldId = deleteOld ? 'delete' : (this.#oldId ?? 'keep')
    const dropped = only === undefined ? [] : draft.keys().filter((key) => !only.includes(key))
    for (const key of [...dropped, CSRF_KEY]) draft.leaveBehind(key)
    this.#leftBehind = [...(this.#leftBehind ?? []), ...dropped]
  }

  destroy(id: string | undefined): void {
    this.open()
    const doomed = (this.#doomed ??= [])
    const stored = this.#stored
    if (id !== undefined && id !== this.#id && id !== stored?.id) return void doomed.push(id)

    // If the browser has a second cookie of our name, that one must not take over.
    if (stored !== undefined) doomed.push(stored, ...this.#claimed.filter((other) => other !== stored.id))
    // A commit that is under way may be creating the record for the present id.
    if (this.#saving !== undefined && this.#id !== undefined) doomed.push(this.#id)
    this.#stored = this.#id = this.#oldId = this.#leftBehind = this.#ties = undefined
    this.#wanted = false
    this.#draft = new Draft(this.#backend.records.format.values, NO_VALUES)
    this.cookie = 'expire'
  }

  /**
   * The commit that user code asks for.
   *
   * @param withValues `false` leaves changed values out, but saves all else.
   */
  commit(withValues: boolean): Promise<void> | undefined {
    this.#failed = false
    return this.autoSave(withValues)
  }

  /** The commit before a response; `undefined` if there is nothing to do. */
  autoSave(withValues: boolean): Promise<void> | undefined {
    if (this.#failed) return this.#doomed && this.#removeDoomed()
    return this.#attempt(withValues)?.then(undefined, (error: unknown) => {
      this.#failed = true
      throw error
    })
  }

  /** Puts off the idle timeout if that is due, and checks that a cookie from an earlier commit is still current. */
  touch(): Promise<void> | undefined {
    const stored = this.#stored
    const { lifetime, writer } = this.#backend
    if (stored === undefined || this.#failed || this.#saving !== undefined) return undefined
    if (this.cookie !== 'set' && !lifetime.needsTouch(stored.record)) return undefined
    return writer.touch(stored.id).then((record) => {
      if (this.#stored === stored) this.#noteRewritten(stored, record)
    })
  }

  /** Commits of one request run one after another. */
  #attempt(withValues: boolean): Promise<void> | undefined {
    if (this.#saving !== undefined) return this.#saving.then(() => this.#attempt(withValues))
    if (this.#draft === undefined) return undefined
    let edits: Edits
    try {
      edits = withValues ? this.#draft.edits() : dropping(this.#leftBehind)
    } catch (error) {
      return Promise.reject(error)
    }
    const stored = this.#stored
    const due =
      changesTies(this.#ties, stored?.record.facts ?? NO_FACTS) ||
      (stored === undefined ? this.#wanted || edits.values.size > 0 : edits !== NO_EDITS || stored.id !== this.#id)
    if (!due && this.#doomed === undefined) return undefined
    const changes = due ? { edits, ties: this.#ties } : undefined
    return (this.#saving = this.#save(changes).finally(() => (this.#saving = undefined)))
  }

  async #save(changes: Changes | undefined): Promise<void> {
    if (changes === undefined) return this.#removeDoomed()
    const { writer } = this.#backend
    const draft = this.#draft!
    const stored = this.#stored
    const wish = { ...changes, id: this.id, deleteOld: this.#oldId === 'delete', wanted: this.#wanted }
    const ids = this.cookie === 'expire' ? [] : this.#claimed
    const arrival = { ids, arrived: this.arrived, regenerated: this.#oldId !== undefined }
    const stays = stored?.id === wish.id
    const undo = draft.accept(changes.edits)
    let record: SessionRecord | undefined
    try {
      // First, so that a logout holds even if the rest fails.
      await this.#removeDoomed()
      if (stored === undefined) record = await writer.begin(wish, arrival)
      else record = await (stays ? writer.merge(stored, changes) : writer.move(stored, wish))
    } catch (error) {
      undo()
      throw error
    }

    // A destroy() in the meantime has replaced the draft, and has the last word.
    if (this.#draft !== draft) return
    // A new id that got no record may get one at a later commit, which then needs these edits too.
    if (!stays && record === undefined) return undo()
    if (this.#ties === changes.ties) this.#ties = undefined
    if (this.#id === wish.id) this.#oldId = this.#leftBehind = undefined
    this.changed = true
    if (stays) return this.#noteRewritten(stored, record)
    this.#stored = { id: wish.id, record: record! }
    this.cookie = 'set'
  }

  async #removeDoomed(): Promise<void> {
    const doomed = this.#doomed ?? []
    this.#doomed = undefined
    for (const each of doomed)
      await (typeof each === 'string' ? this.#backend.destroy(each) : this.#backend.logouts.endOwn(each))
  }

  #noteRewritten({ id, record: before }: Stored, record: SessionRecord | undefined): void {
    const { lifetime } = this.#backend
    // If another request has ended or moved the session, its cookie is the newer one, and ours must not replace it.
    if (record === undefined || record.facts.next !== undefined) this.cookie = undefined
    else if (lifetime.renewsCookie(record) || lifetime.renewsCookie(before)) this.cookie = 'set'
    // The mark of a move stays as it was found, since a logout follows only the moves that were made since then.
    if (record !== undefined)
      this.#stored = { id, record: { ...record, facts: { ...record.facts, next: before.facts.next } } }
  }

  /** @param found The record for each claimed id. */
  #begin(found: readonly (SessionRecord | undefined)[]): Draft {
    let index = found.findIndex((record) => record !== undefined && record.facts.next === undefined)
    if (index === -1) index = found.findIndex((record) => record !== undefined)
    const record = index === -1 ? undefined : found[index]
    if (record !== undefined) this.#stored = { id: (this.#id = this.#claimed[index]!), record }
    return (this.#draft = new Draft(this.#backend.records.format.values, record?.values ?? NO_VALUES))
  }

  #newId(): string {
    return this.#backend.settings.testId ?? this.#backend.records.format.newId()
  }
}
