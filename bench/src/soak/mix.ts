import { randomInt } from 'node:crypto'
import * as hangUps from './hang-ups.js'
import * as reading from './reading.js'
import * as sessions from './sessions.js'
import type { Site, Visit } from './site.js'
import * as tokens from './tokens.js'
import * as writing from './writing.js'

/** Each visit with its weight. Those that hash a password are rare, as each costs hundreds of pages. */
export const MIX: readonly [visit: Visit, share: number][] = [
  [reading.browse, 150],
  [reading.getLost, 100],
  [reading.readApi, 80],
  [reading.fetchAssets, 40],
  [sessions.bringUnknownCookies, 100],
  [sessions.comeAndGo, 100],
  [sessions.logInAndOut, 2],
  [sessions.signUp, 1],
  [sessions.meetRateLimit, 2],
  [tokens.bringNewToken, 150],
  [tokens.bringBadTokens, 70],
  [tokens.revokeToken, 15],
  [tokens.logInAndRefresh, 2],
  [writing.writePost, 30],
  [writing.sendBadUploads, 15],
  [writing.sendHugeUpload, 2],
  [writing.writeByApi, 20],
  [hangUps.hangUpInHeaders, 25],
  [hangUps.hangUpInBody, 25],
  [hangUps.hangUpInUpload, 30],
  [hangUps.hangUpBeforeResponse, 30],
  [hangUps.hangUpInLogin, 1],
  [hangUps.hangUpInResponse, 10],
]

export const VISITS: readonly Visit[] = MIX.map(([visit]) => visit)
const DECK = MIX.flatMap(([visit, share]) => Array<Visit>(share).fill(visit))

/**
 * A bounded cache looks like a leak until it is full, so the warm-up fills them. The blog's cache of sessions allows
 * 8 MiB at over 400 bytes each, and that of verified tokens 10,000. The rate limiter keeps 5,000 addresses, and every
 * visit brings a new one.
 */
const CAPACITY = { sessions: 21_000, tokens: 10_000 }

export function cachesAreFull({ offered }: Site): boolean {
  return offered.sessions >= CAPACITY.sessions && offered.tokens >= CAPACITY.tokens
}

export function nextVisit({ offered }: Site): Visit {
  // One visit in ten is from the mix even while filling, so that all of its code gets compiled.
  if (randomInt(10) > 0) {
    if (offered.tokens < CAPACITY.tokens) return tokens.bringNewToken
    if (offered.sessions < CAPACITY.sessions) return sessions.comeAndGo
  }
  return DECK[randomInt(DECK.length)]!
}
