import { createHmac, timingSafeEqual } from 'node:crypto'
import { unixTime, type JwtUser } from './claims.js'
import { candidates, type Key, type VerifyingKeys } from './keys/ring.js'

/** A header that asks nothing of the verifier. */
interface PlainHeader {
  readonly alg: string
  readonly typ?: string
  readonly kid?: string
}

const PLAIN_NAMES = ['alg', 'typ', 'kid']

/**
 * Accepts HS tokens that are plainly valid, with node:crypto. That spares them the trip through the thread pool that
 * Web Crypto takes. It refuses nothing: a token that is unusual or wrong in any way is left for jose to judge.
 */
export class QuickPath {
  readonly #keys: VerifyingKeys
  readonly #leeway: number
  /** One issuer's tokens all have the same header, so the last one is kept, with the keys that it names. */
  #headerText = ''
  #typ: string | undefined
  #candidates: readonly Key[] = []

  constructor(keys: VerifyingKeys, leeway: number) {
    this.#keys = keys
    this.#leeway = leeway
  }

  /** @param token Three parts of base64url characters. */
  accept(token: string): { claims: JwtUser; typ: unknown; keys: VerifyingKeys } | undefined {
    const headerEnd = token.indexOf('.')
    const payloadEnd = token.lastIndexOf('.')
    this.#readHeader(token.slice(0, headerEnd))
    if (!isSignedBy(this.#candidates, token.slice(0, payloadEnd), token.slice(payloadEnd + 1))) return undefined
    const claims = decodeObject(token.slice(headerEnd + 1, payloadEnd))
    return claims !== undefined && this.#isInTime(claims) ? { claims, typ: this.#typ, keys: this.#keys } : undefined
  }

  #readHeader(text: string): void {
    if (text === this.#headerText) return
    const header = decodeObject(text)
    const plain = header !== undefined && isPlain(header) ? header : undefined
    this.#headerText = text
    this.#typ = plain?.typ
    this.#candidates = plain === undefined ? [] : candidates(this.#keys, plain)
  }

  #isInTime({ iat = 0, nbf = 0, exp = Infinity }: Record<string, unknown>): boolean {
    if (typeof iat !== 'number' || typeof nbf !== 'number' || typeof exp !== 'number') return false
    const now = unixTime()
    return nbf <= now + this.#leeway && exp > now - this.#leeway
  }
}

function isPlain(header: object): header is PlainHeader {
  return Object.entries(header).every(([name, value]) => PLAIN_NAMES.includes(name) && typeof value === 'string')
}

/** The hash comes with the key, from the options. Signatures are compared as text, so only the canonical one matches. */
function isSignedBy(keys: readonly Key[], text: string, signature: string): boolean {
  const given = Buffer.from(signature, 'latin1')
  return keys.some(({ hmac }) => {
    if (hmac === undefined) return false
    const right = Buffer.from(createHmac(hmac.hash, hmac.secret).update(text).digest('base64url'), 'latin1')
    return right.length === given.length && timingSafeEqual(right, given)
  })
}

function decodeObject(part: string): Record<string, unknown> | undefined {
  if (!isCanonical(part)) return undefined
  const json = Buffer.from(part, 'base64url').toString()
  // Buffer puts this character in the place of bytes that are not UTF-8.
  if (json.includes('\uFFFD') || !json.startsWith('{')) return undefined
  try {
    return JSON.parse(json) as Record<string, unknown>
  } catch {
    return undefined
  }
}

/** The last character of a group of two has four bits to spare, and that of a group of three has two. They must be 0. */
function isCanonical(part: string): boolean {
  const rest = part.length % 4
  return rest === 0 || (rest !== 1 && (rest === 2 ? 'AQgw' : 'AEIMQUYcgkosw048').includes(part.at(-1)!))
}
