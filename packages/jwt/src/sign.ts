import { randomUUID } from 'node:crypto'
import { SignJWT } from 'jose/jwt/sign'
import { checkOptions, isThenable, OFFSET, TEXT, TEXTS, toSeconds, type Duration } from './checks.js'
import { LAST_REVOCATION, unixTime } from './claims.js'
import { BadClaims, CannotSign } from './errors.js'
import type { KeyRing } from './keys/ring.js'
import type { Ledger } from './ledger.js'
import type { Settings } from './settings.js'

/** For one token. Each but `typ` fills in a claim that the claims lack. */
export interface SignOptions {
  expiresIn?: Duration | undefined
  notBefore?: Duration | undefined
  issuer?: string | undefined
  audience?: string | readonly string[] | undefined
  subject?: string | undefined
  /** The kind of token, for its header, such as `reset+jwt`. Default: `JWT`. */
  typ?: string | undefined
}

type Payload = Record<string, unknown>

const RULES = { expiresIn: OFFSET, notBefore: OFFSET, issuer: TEXT, audience: TEXTS, subject: TEXT, typ: TEXT }

export async function sign(
  settings: Settings,
  ledger: Ledger,
  claims: object,
  options: SignOptions = {},
): Promise<string> {
  checkOptions(options, RULES)
  const payload = payloadOf(settings, claims, options)
  // Signing goes on while the store is down. Without this claim, a token is judged by its `iat`.
  payload[LAST_REVOCATION] = await ledger.lastRevocationOf(payload.sub).catch(() => undefined)
  return signPayload(settings, settings.keys, payload, options.typ)
}

/** A copy of the claims, with the registered ones filled in. */
export function payloadOf(settings: Settings, claims: object, options: SignOptions = {}): Payload {
  const payload = copyOf(claims)
  for (const name of ['iat', 'nbf', 'exp']) {
    if (payload[name] !== undefined && typeof payload[name] !== 'number')
      throw new BadClaims(`"${name}" must be a Unix time in seconds`)
  }
  const iat = (payload.iat ??= unixTime()) as number
  payload.exp ??= iat + Math.ceil(toSeconds(options.expiresIn ?? settings.expiresIn))
  if (options.notBefore !== undefined) payload.nbf ??= iat + Math.ceil(toSeconds(options.notBefore))
  payload.jti ??= randomUUID()
  payload.iss ??= options.issuer ?? settings.expected.issuers?.[0]
  payload.aud ??= options.audience ?? settings.audience
  if (options.subject !== undefined) payload.sub ??= options.subject
  return payload
}

export async function signPayload(settings: Settings, keys: KeyRing, payload: Payload, typ = 'JWT'): Promise<string> {
  if (keys.signing === undefined) throw new CannotSign()
  const { algorithm, kid, key } = keys.signing
  const token = await new SignJWT(payload).setProtectedHeader({ alg: algorithm, typ, kid }).sign(key)
  if (token.length > settings.maxTokenSize)
    throw new BadClaims(`the token would pass the limit of ${settings.maxTokenSize} bytes (maxTokenSize)`)
  return token
}

/** The claims as the token will hold them. */
export function copyOf(claims: unknown): Payload {
  let copy: unknown
  try {
    copy = JSON.parse(JSON.stringify(claims ?? null, refuseHollow))
  } catch (error) {
    if (error instanceof BadClaims) throw error
    throw new BadClaims('they must be data that JSON can hold, without BigInt or cycles')
  }
  if (typeof copy !== 'object' || copy === null || Array.isArray(copy)) throw new BadClaims('they must be an object')
  return copy as Payload
}

/** JSON writes each of these as `{}`, which would sign a token without what the caller meant it to say. */
function refuseHollow(name: string, value: unknown): unknown {
  const subject = name === '' ? 'they are' : `"${name}" is`
  if (isThenable(value)) throw new BadClaims(`${subject} a promise. Await it first`)
  if (value instanceof Map || value instanceof Set)
    throw new BadClaims(`${subject} a Map or a Set. Give a plain object or a list`)
  return value
}
