import type { JwtUser } from './claims.js'
import { namesOneOf } from './expected.js'

type Test = (claims: JwtUser) => boolean

/** A name is never split at its dots, since Auth0's claims are named by URLs. */
export function hasOneRole(roles: readonly string[], rolesClaim: string | readonly string[] | undefined): Test {
  if (rolesClaim === undefined) return (claims) => namesOneOf(claims.role, roles) || namesOneOf(claims.roles, roles)
  const path = [rolesClaim].flat()
  return (claims) => namesOneOf(path.reduce(memberOf, claims), roles)
}

export function hasAllScopes(scopes: readonly string[]): Test {
  return ({ scope, scp, permissions }) => {
    const granted = [...wordsOf(scope), ...wordsOf(scp), ...wordsOf(permissions)]
    return scopes.every((needed) => granted.includes(needed))
  }
}

function memberOf(parent: unknown, name: string): unknown {
  const isOwn = typeof parent === 'object' && parent !== null && Object.hasOwn(parent, name)
  return isOwn ? (parent as Record<string, unknown>)[name] : undefined
}

/** Some issuers write scopes as a list, and others as one string with spaces. */
function wordsOf(claim: unknown): readonly unknown[] {
  if (Array.isArray(claim)) return claim
  return typeof claim === 'string' ? claim.split(' ') : []
}
