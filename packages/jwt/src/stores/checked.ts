import { hash } from 'node:crypto'
import { NEVER } from '../claims.js'
import { BadOption, reasonOf, Unavailable } from '../errors.js'
import { absenceTests, type AbsenceTest } from './absence.js'
import type { TokenStore } from './store.js'

export function keyFor(kind: string, text: string): string {
  return `${kind}-${hash('sha256', text, 'base64url')}`
}

/** The user's store, as the rest of the plugin calls it. Any failure comes as a promise that rejects with a 503. */
export class CheckedStore {
  readonly #store: TokenStore
  readonly #leeway: number

  constructor(store: TokenStore, leeway: number) {
    this.#store = store
    this.#leeway = leeway
  }

  get holdsNumbers(): boolean {
    return typeof this.#store.getNumber === 'function' && typeof this.#store.setNumber === 'function'
  }

  requireNumbers(feature: string): void {
    if (!this.holdsNumbers) throw new BadOption('store', `needs the methods getNumber and setNumber for ${feature}`)
  }

  /** It gives a promise only if the store does, or fails. */
  has(key: string): boolean | Promise<boolean> {
    return ask(() => this.#store.has(key))
  }

  /** `undefined` if the store has no quicker way than `has`. */
  absenceTest(...keys: (string | undefined)[]): AbsenceTest | undefined {
    return absenceTests.get(this.#store)?.(keys.filter((key) => key !== undefined))
  }

  async add(key: string, until: number): Promise<void> {
    await ask(() => this.#store.add(key, this.#expiry(until)))
  }

  async take(key: string): Promise<boolean> {
    return ask(() => this.#store.take(key))
  }

  async setNumber(key: string, value: number, until: number): Promise<void> {
    await ask(() => this.#store.setNumber!(key, value, this.#expiry(until)))
  }

  /** Asks `has` first, so that a Redis user who may not GET is never asked to before a number has been set. */
  getNumber(key: string): number | undefined | Promise<number | undefined> {
    const present = this.has(key)
    if (typeof present === 'object') return present.then((found) => (found ? this.#read(key) : undefined))
    return present ? this.#read(key) : undefined
  }

  #read(key: string): number | undefined | Promise<number | undefined> {
    return ask(() => {
      const value = this.#store.getNumber!(key)
      return typeof value === 'object' ? Promise.resolve(value).then(toNumber) : toNumber(value)
    })
  }

  /** A token is accepted for `leeway` after its end, so its entries must stay that much longer. */
  #expiry(until: number): number {
    return Math.min(Math.ceil(until + this.#leeway), NEVER)
  }
}

/** SQL drivers and Redis give large numbers as text. A damaged value may be a revocation, so it is not taken for none. */
function toNumber(value: unknown): number | undefined {
  if (value === undefined || value === null) return undefined
  if (Number(value) > 0) return Number(value)
  throw Object.assign(new Error('Not a number'), { code: 'an entry is damaged' })
}

function ask<Answer>(question: () => Answer | Promise<Answer>): Answer | Promise<Answer> {
  try {
    const answer = question()
    return typeof answer === 'object' ? Promise.resolve(answer).catch(unavailable) : answer
  } catch (error) {
    return unavailable(error)
  }
}

function unavailable(error: unknown): Promise<never> {
  return Promise.reject(new Unavailable(`the token store failed (${reasonOf(error)})`))
}
