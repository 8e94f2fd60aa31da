import { NO_VALUES } from '../draft.js'
import { NO_FACTS, type SessionRecord } from '../formats/format.js'
import type { Lifetime } from '../lifetime.js'
import type { ListedRecords } from '../owners/listed-records.js'
import type { Records } from '../records.js'
import { applyChanges, changesTies, CSRF_KEY, sameValues, untied, type Changes, type Stored } from './changes.js'
import type { Logouts } from './logouts.js'
import { asMoved, type Moves } from './moves.js'
import { inCommon, mapValues } from './pruning.js'

/** A request's wish to have its session under a new id. */
export interface NewId extends Changes {
  readonly id: string
  readonly deleteOld: boolean
  /** Whether a session without values must be stored all the same. */
  readonly wanted: boolean
}

/** How a request came to have no session. */
export interface Arrival {
  /** The ids that the client sent. */
  readonly ids: readonly string[]
  readonly arrived: number
  readonly regenerated: boolean
}

export interface WriterParts {
  readonly records: Records
  readonly listed: ListedRecords
  readonly moves: Moves
  readonly logouts: Logouts
  readonly lifetime: Lifetime
}

type Saved = Promise<SessionRecord | undefined>

/** Bounds the record of a session that changes its id often. Each alias names its own, so `destroy` reaches the rest. */
const MAX_ALIASES = 8

/** Saves a request's changes, whatever parallel requests have done to its session. `undefined` is nothing saved. */
export class Writer {
  readonly #parts: WriterParts

  constructor(parts: WriterParts) {
    this.#parts = parts
  }

  /** If the record has been destroyed meanwhile, it stays so. */
  async merge(from: Stored, changes: Changes): Saved {
    const { listed, logouts, lifetime } = this.#parts
    const { id } = from
    // The client has this id already, so it must be on the list before it is logged in.
    const owner = changes.ties?.owner
    if (owner !== undefined && owner !== from.record.facts.owner)
      await listed.list(id, applyChanges(from.record, changes))
    const { after } = await listed.update(
      id,
      (current) => lifetime.ifWritable(current) && applyChanges(current!, changes),
    )
    await logouts.spread(from, changes.edits, { id, record: after })
    return after
  }

  /** Puts off the idle timeout if that is due, and gives the record as it is now. */
  async touch(id: string): Saved {
    const { listed, lifetime } = this.#parts
    const { after } = await listed.update(id, (current) => {
      const record = lifetime.ifWritable(current)
      return record && lifetime.needsTouch(record) ? { ...record, touched: Date.now() } : record
    })
    return after
  }

  /** Stores a session for a client whose cookie, if it sent one, names no record. */
  async begin(wish: NewId, { ids, arrived, regenerated }: Arrival): Saved {
    // A slow request may first look at its session after a login has moved it. Its cookie would replace the login's.
    if (!regenerated && (await this.#parts.moves.movedSince(ids, arrived))) return undefined
    // The second request of a double click may come, or first look at its session, when the first has been answered.
    for (const id of regenerated ? ids : []) {
      const move = await this.#parts.moves.ofSameLogin(id, wish)
      const first = move && (await this.#latest(move.to))
      const record = first && (await this.#moveBeside(asMoved(first.record, move), first, wish))
      if (record !== undefined) return record
    }
    return this.#beginEmpty(wish, changesTies(wish.ties, NO_FACTS))
  }

  async move(from: Stored, wish: NewId): Saved {
    try {
      return (await this.#moveFirst(from, wish)) ?? (await this.#moveSecond(from, wish))
    } finally {
      // Also after a failure, so that a logout holds.
      await this.#parts.logouts.spread(from, wish.edits, { id: wish.id, record: undefined })
    }
  }

  /** The usual case: the session is still there, and no other request has moved it. */
  async #moveFirst(from: Stored, wish: NewId): Saved {
    const { records, listed, lifetime } = this.#parts
    const isOurs = (record: SessionRecord | undefined): record is SessionRecord =>
      lifetime.ifWritable(record) !== undefined && record!.facts.next === from.record.facts.next
    const copyOf = (old: SessionRecord): SessionRecord =>
      continued(old, wish, [...(wish.deleteOld ? [] : [from.id]), ...(old.facts.aliases ?? [])])

    const old = await records.readEvenIfExpired(from.id)
    if (!isOurs(old)) return undefined
    let record = (await listed.update(wish.id, () => copyOf(old))).after
    // The new record comes first and the old one then points to it, so a parallel logout either stops us or finds it.
    const { before } = await listed.update(from.id, (current) =>
      isOurs(current) ? { ...current, facts: { ...current.facts, next: wish.id } } : current,
    )
    if (!isOurs(before)) return this.#remove(wish.id)
    if (!sameValues(before.values, old.values))
      record = (await listed.update(wish.id, (current) => current && copyOf(before))).after

    if (wish.deleteOld) {
      await this.#parts.moves.note(from.id, wish.id, record && { changes: wish, record })
      await this.#remove(from.id)
    }
    return record
  }

  /** A parallel request has moved the session, or has ended it. */
  async #moveSecond(from: Stored, wish: NewId): Saved {
    const { records, moves } = this.#parts
    const old = await records.readEvenIfExpired(from.id)
    const next = await moves.nextOf(from.id, old)
    const first = next === undefined || next === from.record.facts.next ? undefined : await this.#latest(next)
    if (old !== undefined && wish.deleteOld) {
      if (next !== undefined) await moves.note(from.id, next)
      await this.#remove(from.id)
    }
    if (first === undefined) return this.#beginEmpty(wish, changesTies(wish.ties, from.record.facts))
    return this.#moveBeside(from.record, first, wish)
  }

  /**
   * Makes a second new id beside the one that another request made first. It gets only what this request saw and the
   * first still has. So a logout there holds here, and a request that someone held open learns nothing of a login.
   */
  async #moveBeside(seen: SessionRecord, first: Stored, wish: NewId): Saved {
    const { records, listed } = this.#parts
    const { facts } = first.record
    const values = inCommon(seen.values, first.record.values, records.format.values)
    const sameOwner = (wish.ties?.owner ?? seen.facts.owner) === facts.owner
    const base = { ...seen, values, facts: sameOwner ? facts : untied(facts) }
    const own = onlyAssigned(wish, (key) => first.record.values.get(key) === seen.values.get(key))
    const record = continued(base, own, [first.id, ...(facts.aliases ?? [])])
    // A mere change of id must not replace the cookie of a session that has more, such as a login.
    if (
      !setsValues(own) &&
      own.edits.revoked.size === 0 &&
      !own.edits.cleared &&
      !sameValues(values, first.record.values)
    )
      return undefined

    await listed.update(wish.id, () => record)
    const { after } = await listed.update(first.id, (current) => current && withAlias(current, wish.id))
    if (after !== undefined && sameValues(after.values, first.record.values)) return record
    // The first has changed meanwhile, perhaps by a logout.
    await this.#remove(wish.id)
    const latest = await this.#latest(first.id)
    return latest ? this.#moveBeside(seen, latest, wish) : this.#beginEmpty(wish, false)
  }

  /** Of a session that has ended meanwhile nothing lives on under the new id, not even an object changed from within. */
  async #beginEmpty(wish: NewId, hasTies: boolean): Saved {
    const own = onlyAssigned(wish, () => false)
    if (!setsValues(own) && !wish.wanted && !hasTies) return undefined
    const empty = { created: Date.now(), touched: 0, values: NO_VALUES, facts: NO_FACTS }
    return (await this.#parts.listed.update(wish.id, (current) => applyChanges(this.#ifLive(current) ?? empty, own)))
      .after
  }

  /** The live record at the end of the moves from this id on. */
  async #latest(start: string): Promise<Stored | undefined> {
    const seen = new Set<string>()
    for (let id = start; !seen.has(id);) {
      seen.add(id)
      const record = await this.#parts.records.read(id)
      const next = await this.#parts.moves.nextOf(id, record)
      if (next === undefined) return record && { id, record }
      id = next
    }
    return undefined
  }

  /** Only in test mode can a new id have a record already. */
  #ifLive(record: SessionRecord | undefined): SessionRecord | undefined {
    return record && this.#parts.lifetime.expiryOf(record) > Date.now() ? record : undefined
  }

  async #remove(id: string): Promise<undefined> {
    await this.#parts.listed.update(id, () => undefined)
  }
}

/** The record for a new id that carries on from this one. */
function continued(old: SessionRecord, changes: Changes, aliases: readonly string[]): SessionRecord {
  const values = mapValues(old.values, (key, text) => (key === CSRF_KEY ? undefined : text))
  const facts = {
    ...old.facts,
    next: undefined,
    aliases: aliases.length > 0 ? aliases.slice(0, MAX_ALIASES) : undefined,
  }
  return applyChanges({ ...old, values, facts }, changes)
}

function withAlias(record: SessionRecord, id: string): SessionRecord {
  const aliases = [...new Set([id, ...(record.facts.aliases ?? [])])].slice(0, MAX_ALIASES)
  return { ...record, facts: { ...record.facts, aliases } }
}

/** Leaves out objects that were changed from within, since they hold old values too, unless `isCurrent` allows one. */
function onlyAssigned({ edits, ties }: Changes, isCurrent: (key: string) => boolean): Changes {
  const kept = [...edits.values].filter(
    ([key, text]) => text === undefined || edits.assigned.has(key) || isCurrent(key),
  )
  return { edits: { ...edits, values: new Map(kept) }, ties }
}

function setsValues({ edits }: Changes): boolean {
  return [...edits.values.values()].some((text) => text !== undefined)
}
