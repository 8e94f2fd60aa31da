import { setTimeout as sleep } from 'node:timers/promises'
import type { Settings } from './settings.js'
import { keyFor, type CheckedStore } from './stores/checked.js'

/** A call that has taken a token gets two seconds to say so. */
const POLLS = 80
const POLL_MS = 25

/**
 * Tells the first use of a refresh token from a second one.
 *
 * Taking the token's "unused" key would be enough if the store never failed. But a take can succeed and its answer be
 * lost, and a client that reconnects can send it twice. So a "pending" key is added before the take, and removed by the
 * call that hands out new tokens. While it is there, nobody has got anything for the token.
 */
export class RefreshUses {
  readonly #store: CheckedStore
  readonly #settings: Settings

  constructor(store: CheckedStore, settings: Settings) {
    if (settings.refreshGrace > 0) store.requireNumbers('refreshGrace')
    this.#store = store
    this.#settings = settings
  }

  add(jti: string, exp: number): Promise<void> {
    return this.#store.add(keyFor('unused', jti), exp)
  }

  async isUnspent(jti: string): Promise<boolean> {
    return (await this.#store.has(keyFor('unused', jti))) || this.#store.has(keyFor('pending', jti))
  }

  async isInGrace(jti: string): Promise<boolean> {
    if (this.#settings.refreshGrace === 0) return false
    const usedAt = await this.#store.getNumber(keyFor('used', jti))
    return usedAt !== undefined && Date.now() <= usedAt + this.#settings.refreshGrace * 1000
  }

  /** Spends a token that was unspent a moment ago, and says whether the caller may hand out new ones for it. */
  async spend(jti: string, exp: number): Promise<boolean> {
    const { refreshGrace } = this.#settings
    const now = Date.now()
    // Written first, so that no parallel call finds the token spent and its grace not yet begun.
    if (refreshGrace > 0) await this.#store.setNumber(keyFor('used', jti), now, now / 1000 + refreshGrace + 1)
    return (await this.#takeFirst(keyFor('unused', jti), keyFor('pending', jti), exp)) || refreshGrace > 0
  }

  async #takeFirst(unused: string, pending: string, exp: number): Promise<boolean> {
    const begunByAnother = await this.#store.has(pending)
    if (!begunByAnother) {
      await this.#store.add(pending, exp)
      // Another call may have finished just before that, and would then never remove the key.
      if (!(await this.#store.has(unused))) {
        await this.#remove(pending)
        return false
      }
    }
    const taken = await this.#store.take(unused)
    if (!taken && (await this.#goesAway(pending))) return false
    // Nobody else has got tokens. Of several retries of a call that failed, the one that removes its key is the first.
    const removed = await this.#remove(pending)
    return taken || !begunByAnother || removed
  }

  async #goesAway(key: string): Promise<boolean> {
    for (let poll = 0; poll < POLLS; poll++) {
      if (!(await this.#store.has(key))) return true
      await sleep(POLL_MS)
    }
    return false
  }

  /** False if another call removed it. It never fails: the old token is spent by now, so the client needs the new ones. */
  async #remove(pending: string): Promise<boolean> {
    try {
      return await this.#store.take(pending)
    } catch {
      await this.#store
        .take(pending)
        .catch((error: Error) => this.#settings.warn(`A used refresh token may work once more. ${error.message}`))
      return true
    }
  }
}
