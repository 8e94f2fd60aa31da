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

/** Flight's guide marks refresh tokens in the same way, so those that PHP issued are no access tokens here either. */
export const REFRESH_TYPE = 'refresh'

export function unixTime(): number {
  return Math.floor(Date.now() / 1000)
}
