import { randomUUID } from 'node:crypto'
import { SignJWT } from 'jose/jwt/sign'
import { checkOptions, OFFSET, TEXT, TEXTS, toSeconds, type Duration } from './checks.js'
import { unixTime } from './claims.js'
import { BadClaims, CannotSign } from './errors.js'
import type { KeyRing } from './keys/ring.js'
import type { Settings } from './settings.js'

/** For one token. Each fills in a claim that the claims lack. */
export interface SignOptions {
  expiresIn?: Duration | undefined
  notBefore?: Duration | undefined
  issuer?: string | undefined
  audience?: string | readonly string[] | undefined
  subject?: string | undefined
}

export async function sign(
  settings: Settings,
  keys: KeyRing,
  claims: object,
  options: SignOptions = {},
): Promise<string> {
  checkOptions(options, { expiresIn: OFFSET, notBefore: OFFSET, issuer: TEXT, audience: TEXTS, subject: TEXT })
  if (keys.signing === undefined) throw new CannotSign()

  const payload = copyOf(claims)
  for (const name of ['iat', 'nbf', 'exp']) {
    if (payload[name] !== undefined && typeof payload[name] !== 'number')
      throw new BadClaims(`"${name}" must be a Unix time in seconds`)
  }
  const iat = (payload.iat ??= unixTime()) as number
  payload.exp ??= iat + Math.ceil(toSeconds(options.expiresIn ?? settings.expiresIn))
  if (options.notBefore !== undefined) payload.nbf ??= iat + Math.ceil(toSeconds(options.notBefore))
  payload.jti ??= randomUUID()
  payload.iss ??= options.issuer ?? settings.issuers?.[0]
  payload.aud ??= options.audience ?? settings.audience
  if (options.subject !== undefined) payload.sub ??= options.subject

  const { kid, key } = keys.signing
  const token = await new SignJWT(payload).setProtectedHeader({ alg: keys.algorithm, typ: 'JWT', kid }).sign(key)
  if (token.length > settings.maxTokenSize)
    throw new BadClaims(`the token would pass the limit of ${settings.maxTokenSize} bytes (maxTokenSize)`)
  return token
}

/** The claims as the token will hold them. */
export function copyOf(claims: unknown): Record<string, unknown> {
  let copy: unknown
  try {
    copy = JSON.parse(JSON.stringify(claims ?? null))
  } catch {
    throw new BadClaims('they must be data that JSON can hold, without BigInt or cycles')
  }
  if (typeof copy !== 'object' || copy === null || Array.isArray(copy)) throw new BadClaims('they must be an object')
  return copy as Record<string, unknown>
}
