import type { Site } from '../site.js'
import { signToken } from '../tokens.js'
import { expect, parse, Visitor } from '../visitor.js'
import type { History, Kind } from './history.js'
import type { Ledger } from './ledger.js'

/** What visits share, where there are two processes. */
export interface SharedSite extends Site {
  /** How long a session lasts unused. Tokens last as long. */
  readonly lifetimeMs: number
  readonly ledger: Ledger
  readonly live: History['live']
}

/** A write is read back after this share of a lifetime. That is longer than a restart takes, with time to spare. */
const READ_BACK_SHARE = 0.4

/** Logs in as the author, and gives the CSRF token. */
export async function logIn(visitor: Visitor, site: SharedSite): Promise<string> {
  const token = signToken(site, { username: site.credentials.username })
  return parse<{ csrf: string }>(await visitor.send('POST /soak/login', 200, { token })).csrf
}

export async function valuesOf(visitor: Visitor): Promise<Record<string, unknown>> {
  return parse(await visitor.send('GET /soak/values', 200))
}

export async function expectValue(visitor: Visitor, key: string, value: string): Promise<void> {
  expect((await valuesOf(visitor))[key] === value, 'the session does not have the value that was saved')
}

/**
 * Enters a write to a session or a token in the ledger.
 *
 * @param born A time from before the session was last written, or the token made.
 */
export function enterBrief(
  { ledger, lifetimeMs }: SharedSite,
  kind: Kind,
  born: number,
  check: () => Promise<unknown>,
): void {
  // A token's expiry is rounded down to a whole second.
  ledger.enter({ kind, due: Date.now() + lifetimeMs * READ_BACK_SHARE, deadline: born + lifetimeMs - 1000, check })
}

/** Enters a write to the database. It is read back when the run ends, after every restart. */
export function enterLasting({ ledger }: SharedSite, kind: Kind, check: () => Promise<unknown>): void {
  ledger.enter({ kind, due: Infinity, deadline: Infinity, check })
}

/** Enters a session or a token that must be gone one lifetime from now. */
export function enterExpiry({ ledger, lifetimeMs }: SharedSite, kind: Kind, check: () => Promise<unknown>): void {
  ledger.enter({ kind, due: Date.now() + lifetimeMs + 100, deadline: Infinity, check })
}

/** Someone who has copied the visitor's cookie, and so keeps it whatever the blog answers. */
export function copyOf({ line, cookie }: Visitor): () => Visitor {
  return () => new Visitor(line, cookie)
}
