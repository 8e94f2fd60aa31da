// What every version of the API is sent, and must answer.
import { randomUUID } from 'node:crypto'
import type { Exchange } from '../../scenario.js'
import { hs256Token } from '../../tokens.js'
import { itemOf, ITEMS_EACH, SECRET, USERS } from '../items.js'
import { COLLECTIONS } from './collections.js'

const READ_ROUTES = COLLECTIONS.length * 3
const ANY_BODY = /^/

function bearer(user: number, { secret = SECRET, lifetime = 86_400 } = {}): Record<string, string> {
  const iat = Math.floor(Date.now() / 1000) - 600
  const claims = { sub: String(user), role: 'member', jti: randomUUID(), iat, exp: iat + lifetime }
  return { authorization: `Bearer ${hs256Token(claims, secret)}` }
}

function json(data: unknown): Exchange['expect'] {
  return { status: 200, body: JSON.stringify(data) }
}

function read(user: number, serial: number): Exchange {
  const route = serial % READ_ROUTES
  const collection = COLLECTIONS[Math.floor(route / 3)]!
  const headers = bearer(user)
  const id = 1 + (serial % 19)
  const item = itemOf(user, id)
  if (route % 3 === 0) return { path: `${collection}/${id}`, headers, expect: json(item) }
  if (route % 3 === 1) return { path: `${collection}/${id}/status`, headers, expect: json({ id, done: item.done }) }
  const following = Array.from({ length: 10 }, (_, index) => itemOf(user, id + 1 + index))
  return { path: `${collection}?after=${id}`, headers, expect: json(following) }
}

function write(user: number, serial: number): Exchange {
  const change = { title: `Changed by user ${user}`, price: serial, done: true }
  return {
    method: 'PUT',
    path: `${COLLECTIONS[serial % COLLECTIONS.length]}/${ITEMS_EACH}`,
    headers: { ...bearer(user), 'content-type': 'application/json' },
    body: JSON.stringify(change),
    expect: json({ id: ITEMS_EACH, ...change }),
  }
}

/** A request from each user. Every tenth writes, and together they reach every route. */
export function mix(): Exchange[] {
  return Array.from({ length: USERS }, (_, index) => {
    const writesBefore = Math.floor(index / 10)
    return index % 10 === 9 ? write(index + 1, writesBefore) : read(index + 1, index - writesBefore)
  })
}

/** Each stack words a refusal in its own way, so only the status is compared. */
export function refusals(): Exchange[] {
  const [reading, writing] = [read(1, 0), write(1, 0)]
  const refused = (status: number, exchange: Exchange, change: Partial<Exchange>): Exchange => ({
    ...exchange,
    ...change,
    expect: { status, body: ANY_BODY },
  })
  return [
    refused(401, reading, { headers: {} }),
    refused(401, reading, { headers: { authorization: 'Bearer not.a.token' } }),
    refused(401, reading, { headers: bearer(1, { secret: `another ${SECRET}` }) }),
    refused(401, reading, { headers: bearer(1, { lifetime: 1 }) }),
    refused(401, writing, { headers: { 'content-type': 'application/json' } }),
    refused(400, reading, { path: `${COLLECTIONS[0]}/seven` }),
    refused(400, reading, { path: `${COLLECTIONS[0]}?after=-1` }),
    refused(400, writing, { body: '{"title":"","price":1,"done":true}' }),
    refused(400, writing, { body: '{"title":"Tea","price":"1","done":true}' }),
    refused(404, reading, { path: `${COLLECTIONS[0]}/${ITEMS_EACH + 1}` }),
    refused(404, writing, { path: `${COLLECTIONS[0]}/${ITEMS_EACH + 1}` }),
  ]
}

/** For ours alone: no peer's plugin keeps a list of revoked tokens, so the peers skip that look-up on every request. */
export function revocation(): Exchange[] {
  const reading = read(1, 0)
  return [
    reading,
    { method: 'POST', path: '/api/logout', headers: reading.headers, expect: json({ revoked: true }) },
    { ...reading, expect: { status: 401, body: /revoked/ } },
  ]
}
