/**
 * A token's claims, and so `request.user`. Add your own by augmentation.
 *
 * @example
 * declare module '@fastify-flight/jwt' {
 *   interface JwtUser {
 *     userId: number
 *   }
 * }
 */
export interface JwtUser {
  sub?: string
  iss?: string
  aud?: string | string[]
  jti?: string
  iat?: number
  nbf?: number
  exp?: number
  [claim: string]: unknown
}

/** The claim that ties the tokens of one login together. */
export const FAMILY = 'fam'

/** The claim that says which `revokeSubject` a token came after. A user who has never had one gets no such claim. */
export const LAST_REVOCATION = 'sub_rev'

/** Flight's guide marks refresh tokens in the same way, so those that PHP issued are no access tokens here either. */
export const REFRESH_TYPE = 'refresh'

/** The last second of the year 9999. */
export const NEVER = 253_402_300_799

export function unixTime(): number {
  return Math.floor(Date.now() / 1000)
}

/** A `sub` as text, so that 7 and '7' are one user. */
export function toSubject(sub: unknown): string | undefined {
  return (typeof sub === 'string' && sub !== '') || Number.isFinite(sub) ? String(sub) : undefined
}
