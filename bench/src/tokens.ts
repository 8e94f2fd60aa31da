// Tokens are made here, so that no contender reads tokens of its own making.
import { createHmac } from 'node:crypto'

const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString('base64url')

/** A token without its signature. */
export function unsignedToken(alg: string, claims: object): string {
  return `${encode({ alg, typ: 'JWT' })}.${encode(claims)}`
}

export function hs256Token(claims: object, secret: string): string {
  const text = unsignedToken('HS256', claims)
  return `${text}.${createHmac('sha256', secret).update(text).digest('base64url')}`
}
