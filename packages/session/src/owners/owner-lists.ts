import { createHmac } from 'node:crypto'
import type { Entry, Ledger } from '../ledger.js'

/** When a session would expire if it were not used again, and how long its place in the list is kept. */
export type Listing = readonly [expires: number, keepUntil: number]
export type OwnerList = Readonly<Record<string, Listing>>

/** For each owner, one record with the ids of that owner's sessions. It may name sessions that have since ended. */
export class OwnerLists {
  readonly #ledger: Ledger<OwnerList>
  readonly #secrets: readonly Buffer[]

  constructor(ledger: Ledger<OwnerList>, secrets: readonly Buffer[]) {
    this.#ledger = ledger
    this.#secrets = secrets.length > 0 ? secrets : [Buffer.alloc(32)]
  }

  /** The lists under all encryption keys, as one. */
  async read(owner: string): Promise<OwnerList> {
    const lists = await Promise.all(this.#secrets.map((secret) => this.#ledger.read(keyOf(owner, secret))))
    return Object.assign({}, ...lists.toReversed()) as OwnerList
  }

  /** The list under the key that writes. */
  async readCurrent(owner: string): Promise<OwnerList> {
    return (await this.#ledger.read(keyOf(owner, this.#secrets[0]!))) ?? {}
  }

  add(owner: string, additions: OwnerList): Promise<void> {
    return this.#ledger.update(keyOf(owner, this.#secrets[0]!), (list) =>
      toEntry(Object.entries({ ...list, ...additions })),
    )
  }

  async remove(owner: string, ids: readonly string[]): Promise<void> {
    const gone = new Set(ids)
    for (const secret of this.#secrets) {
      const key = keyOf(owner, secret)
      if (Object.keys((await this.#ledger.read(key)) ?? {}).some((id) => gone.has(id)))
        await this.#ledger.update(key, (list = {}) => toEntry(Object.entries(list).filter(([id]) => !gone.has(id))))
    }
  }
}

/** It depends on the secret, so that applications which share a store do not overwrite each other's lists. */
function keyOf(owner: string, secret: Buffer): `owner:${string}` {
  return `owner:${createHmac('sha256', secret).update(`fastify-flight owner ${owner}`).digest('base64url')}`
}

function toEntry(listings: readonly [string, Listing][]): Entry<OwnerList> | undefined {
  const kept = listings.filter(([, [, keepUntil]]) => keepUntil > Date.now())
  if (kept.length === 0) return undefined
  const expires = kept.reduce((latest, [, [, keepUntil]]) => Math.max(latest, keepUntil), 0)
  return { value: Object.fromEntries(kept), expires }
}
