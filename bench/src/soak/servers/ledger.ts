import { note } from '../tally.js'
import { Outage } from '../visitor.js'
import type { History, Kind } from './history.js'

export interface Entry {
  readonly kind: Kind
  /** When to read it back. */
  readonly due: number
  /** From then on its session or token may have expired, and the answer would prove nothing. */
  readonly deadline: number
  /** Throws unless the blog answers as it should. It is called again after an outage. */
  readonly check: () => Promise<unknown>
}

type Waiting = Entry & { readonly entered: number }

const RETRY_MS = 500

/** What the blog has promised, to be checked later. Times are Unix milliseconds. */
export class Ledger {
  readonly #history: Pick<History, 'accounts' | 'restarts'>
  readonly #waiting = new Set<Waiting>()

  constructor(history: Pick<History, 'accounts' | 'restarts'>) {
    this.#history = history
  }

  get size(): number {
    return this.#waiting.size
  }

  enter(entry: Entry): void {
    this.#history.accounts[entry.kind].entered++
    this.#waiting.add({ ...entry, entered: Date.now() })
  }

  /** Takes out the entry with the nearest deadline of those that are due by this time. */
  takeDue(time: number): Waiting | undefined {
    let first: Waiting | undefined
    for (const entry of this.#waiting)
      if (entry.due <= time && (!first || entry.deadline < first.deadline)) first = entry
    if (first) this.#waiting.delete(first)
    return first
  }

  /** An entry that is read too late counts as neither held nor broken. An outage is thrown on, and the entry put back. */
  async readBack(entry: Waiting): Promise<void> {
    const account = this.#history.accounts[entry.kind]
    const began = Date.now()
    if (began >= entry.deadline) return
    try {
      await entry.check()
    } catch (error) {
      if (error instanceof Outage) {
        this.#waiting.add({ ...entry, due: Date.now() + RETRY_MS })
        throw error
      }
      if (Date.now() < entry.deadline) note(account.broken, `${entry.kind}: ${(error as Error).message}`)
      return
    }
    if (Date.now() >= entry.deadline) return
    account.held++
    const between = this.#history.restarts.filter(
      ({ ending, from }) => ending === 'crash' && entry.entered < from && from < began,
    )
    for (const part of new Set(between.map(({ part }) => part))) account.across[part]++
  }
}
