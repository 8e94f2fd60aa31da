import { FAMILY, LAST_REVOCATION, NEVER, REFRESH_TYPE, toSubject, type JwtUser } from './claims.js'
import { Revoked } from './errors.js'
import type { Settings } from './settings.js'
import type { AbsenceTest } from './stores/absence.js'
import { keyFor, type CheckedStore } from './stores/checked.js'

/** What to ask the store, to learn whether a token is revoked. */
export interface RevocationKeys {
  readonly token: string
  readonly family: string | undefined
  readonly subject: string | undefined
  /** A revocation of the subject later than this ends the token. In Unix milliseconds. */
  readonly issuedAfter: number
  readonly areAbsent: AbsenceTest | undefined
}

/** Records and checks revocations: of one token, of one login, and of all that a user has. */
export class Ledger {
  readonly #store: CheckedStore
  readonly #settings: Settings

  constructor(store: CheckedStore, settings: Settings) {
    this.#store = store
    this.#settings = settings
  }

  keysOf(token: string, claims: JwtUser): RevocationKeys {
    const user = claims.type === REFRESH_TYPE ? (claims.claims as JwtUser | null | undefined) : claims
    // A signature can be written in several ways, but the text that it signs cannot.
    const own = keyFor('revoked', token.slice(0, token.lastIndexOf('.')))
    const family = typeof claims[FAMILY] === 'string' ? keyFor('family', claims[FAMILY]) : undefined
    const subject = this.#subjectKey(user?.sub)
    const areAbsent = this.#store.absenceTest(own, family, subject)
    return { token: own, family, subject, issuedAfter: this.#issuedAfter(claims), areAbsent }
  }

  /** Throws for a revoked token. It gives a promise only if the store does. */
  check(keys: RevocationKeys): Promise<void> | undefined {
    if (keys.areAbsent?.()) return undefined
    const token = this.#store.has(keys.token)
    const family = keys.family !== undefined && this.#store.has(keys.family)
    const subject = this.isSubjectRevoked(keys)
    if (typeof token === 'object' || typeof family === 'object' || typeof subject === 'object')
      return Promise.all([token, family, subject]).then((answers) => refuseIf(answers.some(Boolean)))
    return refuseIf(token || family || subject)
  }

  isSubjectRevoked({ subject, issuedAfter }: RevocationKeys): boolean | Promise<boolean> {
    const time = subject === undefined ? undefined : this.#store.getNumber(subject)
    if (typeof time === 'object') return time.then((found) => found !== undefined && found > issuedAfter)
    return time !== undefined && time > issuedAfter
  }

  revokeToken({ token }: RevocationKeys, until: number): Promise<void> {
    return this.#store.add(token, until)
  }

  async revokeFamily({ family }: RevocationKeys, until: number): Promise<void> {
    if (family !== undefined) await this.#store.add(family, until)
  }

  /** The entry never expires, since `sign` can give a token any lifetime. */
  async revokeSubject(sub: string): Promise<void> {
    this.#store.requireNumbers('revokeSubject')
    // Always later than the one before, whatever this server's clock says.
    const time = Math.max(Date.now(), ((await this.lastRevocationOf(sub)) ?? 0) + 1)
    await this.#store.setNumber(this.#subjectKey(sub)!, time, NEVER)
  }

  /** A new token carries this time, which proves without any clock that the token came after it. */
  async lastRevocationOf(sub: unknown): Promise<number | undefined> {
    const key = this.#subjectKey(sub)
    return key === undefined ? undefined : this.#store.getNumber(key)
  }

  #subjectKey(sub: unknown): string | undefined {
    const subject = toSubject(sub)
    if (subject === undefined || !this.#store.holdsNumbers) return undefined
    return keyFor('subject', `${this.#settings.namespace ?? ''}:${subject}`)
  }

  #issuedAfter({ [LAST_REVOCATION]: stamp, iat, jti }: JwtUser): number {
    if (typeof stamp === 'number') return stamp
    if (typeof iat !== 'number') return 0
    // Had we signed it after a revocation, it would say so. A later `iat` may only mean that a clock was ahead.
    const mayBeOurs = jti !== undefined && this.#settings.keys.signing !== undefined
    return (iat - (mayBeOurs ? this.#settings.iatLeeway : 0)) * 1000 - 1
  }
}

function refuseIf(revoked: boolean): undefined {
  if (revoked) throw new Revoked()
  return undefined
}
