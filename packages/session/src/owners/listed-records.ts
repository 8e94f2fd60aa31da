import type { SessionRecord } from '../formats/format.js'
import type { Lifetime } from '../lifetime.js'
import type { Change, Records } from '../records.js'
import type { Listing, OwnerList, OwnerLists } from './owner-lists.js'

export interface Written {
  readonly before: SessionRecord | undefined
  readonly after: SessionRecord | undefined
}

/** PHP, or a release without owners, can keep a session alive without telling its list. */
const UNSEEN_USE_MS = 365 * 86_400_000
/** How many overdue listings each new one checks. More than one, so that ended sessions cannot pile up. */
const CHECKS = 4

/** Changes sessions' records, and keeps their owners' lists in step. */
export class ListedRecords {
  readonly #records: Records
  readonly #lists: OwnerLists
  readonly #lifetime: Lifetime

  constructor(records: Records, lists: OwnerLists, lifetime: Lifetime) {
    this.#records = records
    this.#lists = lists
    this.#lifetime = lifetime
  }

  async update(id: string, change: Change): Promise<Written> {
    let before: SessionRecord | undefined
    const after = await this.#records.update(id, (current) => change((before = current)))
    const former = before?.facts.owner
    if (after?.facts.owner !== undefined) await this.list(id, after)
    if (former !== undefined && former !== after?.facts.owner) await this.#lists.remove(former, [id])
    return { before, after }
  }

  /** Puts a session in its owner's list. It is there already as a rule, and then this costs one read. */
  async list(id: string, record: SessionRecord): Promise<void> {
    const owner = record.facts.owner!
    const list = await this.#lists.readCurrent(owner)
    if (Object.hasOwn(list, id) && list[id]![1] >= this.#lifetime.expiryOf(record)) return
    await this.#lists.add(owner, { ...(await this.#checkOverdue(owner, list, id)), [id]: this.#listingOf(record) })
  }

  /** Gives new listings for a few of the sessions that may have expired. A time of 0 takes one off the list. */
  async #checkOverdue(owner: string, list: OwnerList, except: string): Promise<OwnerList> {
    const overdue = Object.keys(list).filter((id) => id !== except && list[id]![0] <= Date.now())
    const listings: Record<string, Listing> = {}
    for (const id of overdue.slice(0, CHECKS)) {
      // An expired record is removed, or a slow request could revive it when it is no longer listed.
      const record = await this.#records.update(id, (current) =>
        current && this.#lifetime.expiryOf(current) > Date.now() ? current : undefined,
      )
      listings[id] = record?.facts.owner === owner ? this.#listingOf(record) : [0, 0]
    }
    return listings
  }

  #listingOf(record: SessionRecord): Listing {
    const expires = this.#lifetime.expiryOf(record)
    return [expires, Math.min(this.#lifetime.limitOf(record), expires + UNSEEN_USE_MS)]
  }
}
