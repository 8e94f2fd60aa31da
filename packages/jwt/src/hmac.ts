import { createHmac, timingSafeEqual } from 'node:crypto'
import { candidates, type VerifyingKeys } from './keys/ring.js'

/** A header that asks nothing of the verifier. */
export interface PlainHeader {
  readonly alg: string
  readonly typ?: string
  readonly kid?: string
}

const PLAIN_NAMES = ['alg', 'typ', 'kid']

/**
 * Checks HS signatures with node:crypto, which spares a token the trip through the thread pool that Web Crypto takes.
 * It only ever accepts. A token that is unusual, or whose signature is wrong, is left for jose to judge.
 */
export class HmacCheck {
  /** One issuer's tokens all have the same header, so the last one is kept. */
  #headerText = ''
  #header: PlainHeader | undefined

  /** The header, if one of the keys has signed the token. The token must be three parts of base64url characters. */
  accept(token: string, keys: VerifyingKeys): PlainHeader | undefined {
    const headerEnd = token.indexOf('.')
    const payloadEnd = token.lastIndexOf('.')
    const header = this.#readHeader(token.slice(0, headerEnd))
    if (header === undefined || !isCanonical(token.slice(headerEnd + 1, payloadEnd))) return undefined

    const signed = token.slice(0, payloadEnd)
    // Compared as text, so that only the canonical spelling matches.
    const given = Buffer.from(token.slice(payloadEnd + 1), 'latin1')
    for (const { hmac } of candidates(keys, header)) {
      if (hmac === undefined) continue
      const right = Buffer.from(createHmac(hmac.hash, hmac.secret).update(signed).digest('base64url'), 'latin1')
      if (right.length === given.length && timingSafeEqual(right, given)) return header
    }
    return undefined
  }

  #readHeader(text: string): PlainHeader | undefined {
    if (text !== this.#headerText) {
      this.#header = isCanonical(text) ? parsePlain(Buffer.from(text, 'base64url').toString('latin1')) : undefined
      this.#headerText = text
    }
    return this.#header
  }
}

function parsePlain(json: string): PlainHeader | undefined {
  // Printable ASCII reads the same in every decoder.
  if (!/^\{[ -~]*\}$/.test(json)) return undefined
  try {
    const header = JSON.parse(json) as PlainHeader
    const isPlain = ([name, value]: [string, unknown]): boolean =>
      PLAIN_NAMES.includes(name) && typeof value === 'string'
    return Object.entries(header).every(isPlain) ? header : undefined
  } catch {
    return undefined
  }
}

/** The last character of a group of two has four bits to spare, and that of a group of three has two. They must be 0. */
function isCanonical(text: string): boolean {
  const rest = text.length % 4
  return rest === 0 || (rest !== 1 && (rest === 2 ? 'AQgw' : 'AEIMQUYcgkosw048').includes(text.at(-1)!))
}
