import { hs256Token } from '../tokens.js'
import { fresh, json } from './bodies.js'
import type { Site } from './site.js'
import { parse, type Visitor } from './visitor.js'

export interface Pair {
  access_token: string
  refresh_token: string
}

const REFRESHES = 10

/** A new token for the author, as another process with the same secret would sign it. */
export function signToken(
  { jwtSecret, tokenSeconds, author }: Site,
  claims: object = {},
  secret: string = jwtSecret,
): string {
  const exp = Math.floor(Date.now() / 1000) + tokenSeconds
  return hs256Token({ sub: author.id, role: 'user', jti: fresh(), exp, ...claims }, secret)
}

export async function bringNewToken(visitor: Visitor, site: Site): Promise<void> {
  await visitor.see('/api/me', site.credentials.username, { token: signToken(site) })
  site.offered.tokens++
}

export async function bringBadTokens(visitor: Visitor, site: Site): Promise<void> {
  for (const token of [fresh(), signToken(site, {}, fresh()), signToken(site, { exp: 1 })])
    await visitor.send('GET /api/me', 401, { token })
  await visitor.send('POST /api/refresh', 401, { body: json({ refresh_token: signToken(site, {}, fresh()) }) })
}

export async function revokeToken(visitor: Visitor, site: Site): Promise<void> {
  const token = signToken(site)
  await visitor.send('GET /api/me', 200, { token })
  visitor.line.tally.tokenEntries++
  await visitor.send('POST /api/logout', 204, { token })
  await visitor.send('GET /api/me', 401, { token })
}

export async function logInAndRefresh(visitor: Visitor, { credentials }: Site): Promise<void> {
  // One unused refresh token at a time, the time of each refresh, and at the end the revoked access token and its family.
  visitor.line.tally.tokenEntries += 3 + REFRESHES
  let pair = parse<Pair>(await visitor.send('POST /api/login', 200, { body: json(credentials) }))
  for (let turn = 0; turn < REFRESHES; turn++) {
    pair = parse<Pair>(
      await visitor.send('POST /api/refresh', 200, { body: json({ refresh_token: pair.refresh_token }) }),
    )
    await visitor.send('GET /api/me', 200, { token: pair.access_token })
  }
  const body = json({ refresh_token: pair.refresh_token })
  await visitor.send('POST /api/logout', 204, { token: pair.access_token, body })
  await visitor.send('POST /api/refresh', 401, { body })
}
