import type { Records } from '../records.js'
import type { Logouts } from '../writes/logouts.js'
import { toHandle } from './names.js'
import type { OwnerLists } from './owner-lists.js'

/** One of a user's sessions, as `sessions.list` gives it. */
export interface SessionInfo {
  /** What `sessions.destroy` takes. It cannot be used to log in, and stays the same across `regenerate`. */
  readonly handle: string
  readonly createdAt: Date
  /** It can be up to a minute behind. */
  readonly lastUsedAt: Date
  /** Whether this is the session that was passed as `current`. */
  readonly current: boolean
}

/** How many records are read at a time. */
const BATCH = 32

/** Finds and ends the sessions of one owner. */
export class Owners {
  readonly #records: Records
  readonly #lists: OwnerLists
  readonly #logouts: Logouts

  constructor(records: Records, lists: OwnerLists, logouts: Logouts) {
    this.#records = records
    this.#lists = lists
    this.#logouts = logouts
  }

  /** The one used last comes first. Ids that `regenerate` has made from one another count as one session. */
  async list(owner: string, currentTag: string | undefined): Promise<SessionInfo[]> {
    const ids = Object.keys(await this.#lists.read(owner))
    const records = (await inBatches(ids, (id) => this.#records.read(id)))
      .filter((record) => record !== undefined)
      .filter(({ facts }) => facts.owner === owner)
      .toSorted((first, second) => second.touched - first.touched)
    const byTag = new Map<string, SessionInfo>()
    for (const { created, touched, facts } of records) {
      const tag = facts.tag!
      if (byTag.has(tag)) continue
      const times = { createdAt: new Date(created), lastUsedAt: new Date(touched) }
      byTag.set(tag, { handle: toHandle(owner, tag), ...times, current: tag === currentTag })
    }
    return [...byTag.values()]
  }

  /** Ends the owner's sessions: all of them, or those with this tag, but never the one with the id `except`. */
  async end(owner: string, { tag, except }: { tag?: string; except?: string | undefined }): Promise<void> {
    const seen = new Set<string>()
    // A session that changes its id meanwhile is listed under the new one first, so another look finds it.
    for (let again = true; again;) {
      const ids = Object.keys(await this.#lists.read(owner)).filter((id) => !seen.has(id))
      const ended = await inBatches(ids, async (id) => {
        seen.add(id)
        const facts = (await this.#records.readEvenIfExpired(id))?.facts
        if (facts === undefined) return [id]
        if (facts.owner !== owner || (tag !== undefined && facts.tag !== tag)) return []
        await this.#logouts.end(id === except ? (facts.aliases ?? []) : [id], except)
        return id === except ? [] : [id]
      })
      await this.#lists.remove(owner, ended.flat())
      again = ended.flat().length > 0
    }
  }
}

async function inBatches<Result>(ids: readonly string[], task: (id: string) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = []
  for (let start = 0; start < ids.length; start += BATCH)
    results.push(...(await Promise.all(ids.slice(start, start + BATCH).map(task))))
  return results
}
