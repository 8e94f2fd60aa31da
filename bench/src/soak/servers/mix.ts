import { randomInt } from 'node:crypto'
import { MIX as COMMON } from '../mix.js'
import { comeAndGo } from '../sessions.js'
import type { Visit } from '../site.js'
import * as live from './live.js'
import type { SharedSite } from './site.js'
import * as writes from './writes.js'

const MIX: readonly [visit: Visit<SharedSite>, share: number][] = [
  // That one counts on a session that does not expire.
  ...COMMON.filter(([visit]) => visit !== comeAndGo),
  [writes.keepPost, 70],
  [writes.keepEdit, 15],
  [writes.keepDeletion, 15],
  [writes.keepValues, 80],
  [writes.keepLogout, 50],
  [writes.keepRevocation, 60],
  [writes.keepRefreshToken, 50],
  [writes.letSessionExpire, 30],
  [writes.letTokensExpire, 30],
  [live.chat, 50],
  [live.chatWithoutLogin, 10],
  [live.followEvents, 30],
  [live.hangUpInEvents, 30],
]

export const VISITS: readonly Visit<SharedSite>[] = MIX.map(([visit]) => visit)
const DECK = MIX.flatMap(([visit, share]) => Array<Visit<SharedSite>>(share).fill(visit))

export function nextVisit(): Visit<SharedSite> {
  return DECK[randomInt(DECK.length)]!
}
