import { checkOptions, TEXT, TEXTS } from './checks.js'
import type { JwtUser } from './claims.js'
import { Invalid } from './errors.js'
import type { VerifyingKeys } from './keys/ring.js'

/** For one call. `audience` and `issuer` take the place of the plugin's. */
export interface VerifyOptions {
  audience?: string | readonly string[] | undefined
  issuer?: string | readonly string[] | undefined
  /** The `typ` that the token's header must have, such as `reset+jwt`. */
  typ?: string | undefined
}

/** What a caller asks of a token. Two callers may ask different things of one, so the cache never holds the result. */
export interface Expected {
  readonly issuers: readonly string[] | undefined
  readonly audiences: readonly string[] | undefined
  /** As `mediaType` writes it. */
  readonly typ: string | undefined
  readonly strict: boolean
}

/** A JWT of no stated kind, and an access token by RFC 9068. */
const ACCESS_TYPES: readonly unknown[] = ['application/jwt', 'application/at+jwt']

export function withOptions(usual: Expected, options: VerifyOptions): Expected {
  checkOptions(options, { audience: TEXTS, issuer: TEXTS, typ: TEXT })
  const { audience, issuer, typ } = options
  return {
    issuers: issuer === undefined ? usual.issuers : [issuer].flat(),
    audiences: audience === undefined ? usual.audiences : [audience].flat(),
    typ: mediaType(typ),
    strict: usual.strict,
  }
}

/** Throws unless the token is from the right issuer, for this audience, and of the right kind. */
export function checkExpected(claims: JwtUser, typ: unknown, keys: VerifyingKeys, expected: Expected): void {
  const { issuers = keys.issuers, audiences, strict } = expected
  const { iss, aud } = claims
  if (issuers !== undefined && !issuers.includes(iss!)) throw wrong('iss', iss)
  if (audiences !== undefined && !namesOneOf(aud, audiences)) throw wrong('aud', aud)
  if (expected.typ !== undefined && mediaType(typ) !== expected.typ) throw wrong('typ', typ)
  if (!strict) return

  if (claims.exp === undefined) throw wrong('exp', undefined)
  if (audiences === undefined && aud !== undefined) throw new Invalid('it has an "aud", and none is expected')
  if (expected.typ === undefined && typ !== undefined && !ACCESS_TYPES.includes(mediaType(typ))) throw wrong('typ', typ)
  // Its sender would have to prove that they hold that key (RFC 8705, RFC 9449), which we do not check.
  if (claims.cnf !== undefined) throw new Invalid('it is bound to a key ("cnf")')
}

/** Whether a claim, which is one value or a list, has one of these. */
export function namesOneOf(claim: unknown, names: readonly unknown[]): boolean {
  return Array.isArray(claim) ? claim.some((name) => names.includes(name)) : names.includes(claim)
}

/** By RFC 7515, letter case does not count in a `typ`, and "application/" may be left out. */
function mediaType(typ: unknown): string | undefined {
  if (typeof typ !== 'string') return undefined
  return (typ.includes('/') ? typ : `application/${typ}`).toLowerCase()
}

function wrong(name: string, value: unknown): Error {
  return new Invalid(`its "${name}" is ${value === undefined ? 'missing' : 'wrong'}`)
}
