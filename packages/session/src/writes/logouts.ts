import type { Edits } from '../draft.js'
import type { SessionRecord } from '../formats/format.js'
import type { ListedRecords } from '../owners/listed-records.js'
import type { Records } from '../records.js'
import { isLogout, sameValues, untied, type Stored } from './changes.js'
import type { Moves } from './moves.js'
import { mapValues, mayDelete, withoutDeleted } from './pruning.js'

/** Carries a logout to every id of the session: the ones that it had, and one that a parallel request has given it. */
export class Logouts {
  readonly #records: Records
  readonly #listed: ListedRecords
  readonly #moves: Moves

  constructor(records: Records, listed: ListedRecords, moves: Moves) {
    this.#records = records
    this.#listed = listed
    this.#moves = moves
  }

  /** Removes these records and their aliases. */
  async end(ids: readonly string[], except?: string): Promise<void> {
    // A Set's loop also visits what is added on the way.
    const queue = new Set(ids)
    for (const id of queue)
      if (id !== except) for (const alias of (await this.#remove(id))?.facts.aliases ?? []) queue.add(alias)
  }

  /** Ends a request's own session, wherever it has moved since the request found it. */
  async endOwn({ id, record }: Stored): Promise<void> {
    const aliases = [...(record.facts.aliases ?? [])]
    await this.#follow({ id, record }, async (each) => {
      const removed = await this.#remove(each)
      aliases.push(...(removed?.facts.aliases ?? []))
      return removed
    })
    await this.end(aliases)
  }

  /**
   * Deletes under the session's other ids what a request has deleted.
   *
   * @param saved The id under which the request has saved its changes, and the record there if it has one.
   */
  async spread(from: Stored, edits: Edits, saved: { id: string; record: SessionRecord | undefined }): Promise<void> {
    if (!mayDelete(edits)) return
    const aliases = new Set(from.record.facts.aliases)
    await this.#follow(
      from,
      async (id) => {
        const record = id === saved.id ? saved.record : await this.#prune(id, edits, id === from.id ? undefined : from)
        for (const alias of record?.facts.aliases ?? []) aliases.add(alias)
        return record
      },
      saved.id === from.id ? undefined : saved.id,
    )
    for (const id of aliases) if (id !== saved.id && id !== from.id) await this.#prune(id, edits)
  }

  /** Visits the request's id, and then each id that has replaced it since. `visit` gives the record that it found. */
  async #follow(from: Stored, visit: (id: string) => Promise<SessionRecord | undefined>, end?: string): Promise<void> {
    const seen = new Set([end, from.record.facts.next])
    for (let id: string | undefined = from.id; id !== undefined && !seen.has(id);) {
      seen.add(id)
      id = await this.#moves.nextOf(id, await visit(id))
    }
  }

  async #remove(id: string): Promise<SessionRecord | undefined> {
    return (await this.#listed.update(id, () => undefined)).before
  }

  /** @param seenAs For a newer id: what the request saw. Values that are newer than that are not its to delete. */
  async #prune(id: string, edits: Edits, seenAs?: Stored): Promise<SessionRecord | undefined> {
    const change = (record: SessionRecord | undefined): SessionRecord | undefined => {
      if (record === undefined) return undefined
      const pruned = withoutDeleted(record.values, edits, this.#records.format.values)
      const values = mapValues(record.values, (key, text) =>
        seenAs === undefined || seenAs.record.values.get(key) === text ? pruned.get(key) : text,
      )
      if (sameValues(values, record.values)) return record
      const loggedOut = sameValues(values, pruned) && isLogout(edits, values)
      return { ...record, values, facts: loggedOut ? untied(record.facts) : record.facts }
    }
    const record = await this.#records.readEvenIfExpired(id)
    return change(record) === record ? record : (await this.#listed.update(id, change)).after
  }
}
