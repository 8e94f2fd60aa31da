import { hash } from 'node:crypto'
import type { SessionRecord } from '../formats/format.js'
import type { Ledger } from '../ledger.js'
import type { Changes } from './changes.js'
import { mapValues } from './pruning.js'

/** How long a note is kept. A request that takes longer finds its session ended, as after a logout. */
export const MOVE_KEPT_MS = 600_000
/** For how long the same login, sent again with the old id, counts as a double click. */
const RESEND_MS = 10_000

export interface Move {
  readonly to: string
  readonly at: number
  /** A digest of what the request set, if it set anything. */
  readonly login?: string | undefined
  /** Digests of the values that the new id began with. */
  readonly values?: readonly string[] | undefined
}

/**
 * Notes of where `regenerate(true)` has moved sessions. The old record is gone after a logout too, and by the note a
 * request that was already running tells the two apart.
 */
export class Moves {
  readonly #ledger: Ledger<Move>

  constructor(ledger: Ledger<Move>) {
    this.#ledger = ledger
  }

  /** @param first The request that made the new record, and that record. A later request leaves its note as it is. */
  note(from: string, to: string, first?: { changes: Changes; record: SessionRecord }): Promise<void> {
    const at = Date.now()
    const login = first && loginDigest(first.changes)
    const values = login === undefined ? undefined : [...first!.record.values].map(digest)
    return this.#ledger.update(`move:${from}`, (noted) => ({
      value: (first ? undefined : noted) ?? { to, at, login, values },
      expires: at + MOVE_KEPT_MS,
    }))
  }

  /** The id that has replaced this one, given what the store now holds for it. */
  async nextOf(id: string, record: SessionRecord | undefined): Promise<string | undefined> {
    return record === undefined ? (await this.#ledger.read(`move:${id}`))?.to : record.facts.next
  }

  async movedSince(ids: readonly string[], time: number): Promise<boolean> {
    const notes = await Promise.all(ids.map((id) => this.#ledger.read(`move:${id}`)))
    return notes.some((move) => move !== undefined && move.at > Math.ceil(time) + 1)
  }

  /** The note, if a request that set just the same values moved this id a moment ago. */
  async ofSameLogin(id: string, changes: Changes): Promise<Move | undefined> {
    const login = loginDigest(changes)
    const move = login === undefined ? undefined : await this.#ledger.read(`move:${id}`)
    return move !== undefined && move.login === login && Date.now() - move.at < RESEND_MS ? move : undefined
  }
}

/** The record without what has been set since the move. */
export function asMoved(record: SessionRecord, move: Move): SessionRecord {
  const began = new Set(move.values)
  return {
    ...record,
    values: mapValues(record.values, (key, text) => (began.has(digest([key, text])) ? text : undefined)),
  }
}

function loginDigest({ edits, ties }: Changes): string | undefined {
  const set = [...edits.values].filter(([key, text]) => text !== undefined && edits.assigned.has(key))
  return set.length === 0 ? undefined : digest([ties?.owner, set.map(digest).toSorted()])
}

function digest(data: unknown): string {
  return hash('sha256', JSON.stringify(data), 'base64url').slice(0, 22)
}
