import type { CryptoKey, JWTVerifyOptions } from 'jose'
import { decodeProtectedHeader } from 'jose/decode/protected_header'
import { compactVerify } from 'jose/jws/compact/verify'
import { decodeJwt } from 'jose/jwt/decode'
import { jwtVerify } from 'jose/jwt/verify'
import { unixTime, type JwtUser } from './claims.js'
import { BadSignature, Expired, Invalid, Unavailable } from './errors.js'
import { candidates, type Key, type KeyRing } from './keys/ring.js'
import type { Settings } from './settings.js'

export interface Verified {
  readonly claims: JwtUser
  /** The ring's keys at the time. */
  readonly keys: readonly Key[]
}

const BAD_SIGNATURE = 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED'
const COMPACT = /^[\w-]+\.[\w-]+\.[\w-]*$/

/** Checks tokens against one ring of keys. It knows nothing of revocation. */
export class Verifier {
  readonly #ring: KeyRing
  readonly #settings: Settings
  readonly #options: JWTVerifyOptions

  constructor(ring: KeyRing, settings: Settings) {
    this.#ring = ring
    this.#settings = settings
    this.#options = {
      algorithms: [ring.algorithm],
      issuer: settings.issuers,
      audience: settings.audience,
      clockTolerance: settings.leeway,
    }
  }

  /** The signature, the times, the issuer and the audience. */
  async verify(token: unknown): Promise<Verified> {
    const verified = await this.#withKeys(
      token,
      async (text, key) => (await jwtVerify<JwtUser>(text, key, this.#options)).payload,
    )
    const { iat } = verified.claims
    if (iat !== undefined && iat > unixTime() + this.#settings.leeway) throw new Invalid('its "iat" is in the future')
    return verified
  }

  /** The signature alone, so that a token which is not valid yet can be revoked. */
  async authenticate(token: unknown): Promise<JwtUser> {
    const check = async (text: string, key: CryptoKey): Promise<JwtUser> => {
      await compactVerify(text, key, this.#options)
      return decodeJwt<JwtUser>(text)
    }
    return (await this.#withKeys(token, check)).claims
  }

  async #withKeys(token: unknown, check: (token: string, key: CryptoKey) => Promise<JwtUser>): Promise<Verified> {
    const { maxTokenSize } = this.#settings
    if (typeof token === 'string' && token.length > maxTokenSize)
      throw new Invalid(`it is longer than the limit of ${maxTokenSize} bytes`)
    if (typeof token !== 'string' || !COMPACT.test(token)) throw new Invalid('it is malformed')

    try {
      // With one nameless key there is nothing to choose, and the header need not be read twice.
      const only = this.#ring.current()
      const kid = only?.length === 1 && only[0]!.kid === undefined ? undefined : this.#kidOf(token)
      const found = this.#ring.forToken(kid)
      const keys = found instanceof Promise ? await found : found
      for (const { key } of candidates(keys, kid)) {
        try {
          return { claims: await check(token, key), keys }
        } catch (error) {
          if ((error as { code?: string }).code !== BAD_SIGNATURE) throw error
        }
      }
    } catch (error) {
      throw error instanceof Unavailable ? error : refusalFor(error)
    }
    throw new BadSignature()
  }

  #kidOf(token: string): unknown {
    const { kid, alg } = decodeProtectedHeader(token)
    // Refused here, so that such a token causes no fetch.
    if (alg !== this.#ring.algorithm)
      throw Object.assign(new Error('Another algorithm'), { code: 'ERR_JOSE_ALG_NOT_ALLOWED' })
    return kid
  }
}

/** jose's errors carry the claims, so none of them is kept as a cause. */
function refusalFor(error: unknown): Error {
  const { code, claim, reason } = error as { code?: string; claim?: string; reason?: string }
  if (code === 'ERR_JWT_EXPIRED') return new Expired()
  if (code === 'ERR_JOSE_ALG_NOT_ALLOWED') return new Invalid('its algorithm is not allowed')
  if (code !== 'ERR_JWT_CLAIM_VALIDATION_FAILED') return new Invalid('it is malformed')
  if (claim === 'nbf' && reason === 'check_failed') return new Invalid('it is not valid yet')
  return new Invalid(`its "${claim}" is ${reason === 'missing' ? 'missing' : 'wrong'}`)
}
