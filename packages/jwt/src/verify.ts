import type { CryptoKey } from 'jose'
import { decodeProtectedHeader } from 'jose/decode/protected_header'
import { compactVerify } from 'jose/jws/compact/verify'
import { decodeJwt } from 'jose/jwt/decode'
import { jwtVerify } from 'jose/jwt/verify'
import { REFRESH_TYPE, unixTime, type JwtUser } from './claims.js'
import { BadSignature, Expired, Invalid, WrongType } from './errors.js'
import { isSymmetric, type Algorithm } from './keys/algorithms.js'
import { candidates, type KeyRing, type VerifyingKeys } from './keys/ring.js'
import { QuickPath } from './quick.js'
import { isRefusal } from './refusal.js'
import type { Settings } from './settings.js'

export interface Verified {
  readonly claims: JwtUser
  /** From the header. */
  readonly typ: unknown
  /** The ring's keys at the time. */
  readonly keys: VerifyingKeys
}

const BAD_SIGNATURE = 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED'
const COMPACT = /^[\w-]+\.[\w-]+\.[\w-]*$/

/** Checks tokens against one ring of keys. It knows nothing of audiences or of revocation. */
export class Verifier {
  readonly #ring: KeyRing
  readonly #settings: Settings
  readonly #quick: QuickPath | undefined

  constructor(ring: KeyRing, settings: Settings) {
    this.#ring = ring
    this.#settings = settings
    // Secrets are never fetched, so a ring that has one does not change.
    this.#quick = ring.algorithms.some(isSymmetric) ? new QuickPath(ring.current()!, settings.leeway) : undefined
  }

  /** The signature and the times. It gives a promise only if it has to wait. */
  verify(token: string): Verified | Promise<Verified> {
    this.#checkForm(token)
    const accepted = this.#quick?.accept(token)
    if (accepted !== undefined) return this.#checkIat(accepted)
    const clockTolerance = this.#settings.leeway
    return this.#withKeys(
      token,
      async (key, algorithms) => (await jwtVerify<JwtUser>(token, key, { algorithms, clockTolerance })).payload,
    ).then((verified) => this.#checkIat(verified))
  }

  /** The signature alone, so that a token which is not valid yet can be revoked. */
  async authenticate(token: string): Promise<Verified> {
    this.#checkForm(token)
    return this.#withKeys(token, async (key, algorithms) => {
      await compactVerify(token, key, { algorithms })
      return decodeJwt<JwtUser>(token)
    })
  }

  #checkForm(token: unknown): void {
    const { maxTokenSize } = this.#settings
    if (typeof token === 'string' && token.length > maxTokenSize)
      throw new Invalid(`it is longer than the limit of ${maxTokenSize} bytes`)
    if (typeof token !== 'string' || !COMPACT.test(token)) throw new Invalid('it is malformed')
  }

  async #withKeys(token: string, check: (key: CryptoKey, algorithms: string[]) => Promise<JwtUser>): Promise<Verified> {
    try {
      const header = decodeProtectedHeader(token)
      // Before the keys are asked for, so that such a token causes no fetch.
      checkAlgorithm(header.alg, (this.#ring.current() ?? this.#ring).algorithms)
      const found = this.#ring.forToken(header)
      const keys = found instanceof Promise ? await found : found
      checkAlgorithm(header.alg, keys.algorithms)
      for (const { key, algorithm } of candidates(keys, header)) {
        try {
          return { claims: await check(key, [algorithm]), typ: header.typ, keys }
        } catch (error) {
          if ((error as { code?: string }).code !== BAD_SIGNATURE) throw error
        }
      }
    } catch (error) {
      throw refusalFor(error)
    }
    throw new BadSignature()
  }

  #checkIat(verified: Verified): Verified {
    const { iat = 0 } = verified.claims
    if (Math.floor(iat) > unixTime() + this.#settings.iatLeeway) throw new Invalid('its "iat" is in the future')
    return verified
  }
}

function checkAlgorithm(alg: unknown, allowed: readonly Algorithm[]): void {
  if (typeof alg !== 'string' || alg === '') throw new Invalid('it is malformed')
  if (!allowed.includes(alg as Algorithm)) throw new Invalid('its algorithm is not allowed')
}

/** jose's errors carry the claims, so none of them is kept as a cause. */
function refusalFor(error: unknown): Error {
  if (isRefusal(error)) return error
  const { code, claim, reason, payload } = error as {
    code?: string
    claim?: string
    reason?: string
    payload?: JwtUser
  }
  if (code === 'ERR_JWT_EXPIRED') return new Expired()
  if (code !== 'ERR_JWT_CLAIM_VALIDATION_FAILED') return new Invalid('it is malformed')
  if (payload?.type === REFRESH_TYPE) return new WrongType()
  return new Invalid(claim === 'nbf' && reason === 'check_failed' ? 'it is not valid yet' : `its "${claim}" is wrong`)
}
