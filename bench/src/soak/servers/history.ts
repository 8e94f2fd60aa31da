// What a run records for its verdict. Times are Unix milliseconds.
import { emptyTally, type Faults, type Tally } from '../tally.js'
import type { Reading } from './serve.js'

export type Part = 'Redis' | 'PostgreSQL' | 'process'

/** A crash gives a server no time to save anything, or to say goodbye to its clients. */
export type Ending = 'crash' | 'shutdown'

export interface Restart {
  part: Part
  ending: Ending
  /** Of the process, if it is one. */
  port?: number
  from: number
  /** When it took connections again. */
  to: number
}

/** Something that may happen only during a restart. */
export interface Incident {
  kind: '5xx' | 'connection' | 'logged error'
  port: number
  from: number
  to: number
  text: string
}

/** Each kind of acknowledged write, and where it is kept. */
export const WRITES = {
  posts: 'PostgreSQL',
  'edits and deletions': 'PostgreSQL',
  'session values': 'Redis',
  'values from a socket': 'Redis',
  logouts: 'Redis',
  revocations: 'Redis',
  'refresh tokens': 'Redis',
} as const satisfies Record<string, Part>

export const EXPIRIES = ['session expiries', 'token expiries'] as const

export type Kind = keyof typeof WRITES | (typeof EXPIRIES)[number]

/** How the ledger's entries of one kind have fared. */
export interface Account {
  entered: number
  /** The entries that were read back as they should be. */
  held: number
  /** Of those, how many had a crash of this part between the write and the reading. */
  across: Record<Part, number>
  broken: Faults
}

export interface Stored {
  /** Keys in Redis that expire within two minutes: sessions, tokens and rate limits. */
  briefKeys: number
  /** The others: each user's list of sessions, and a note of each login's new id. */
  lastingKeys: number
  keysWithoutExpiry: number
  largestValueKiB: number
}

export interface Sample extends Stored {
  seconds: number
  requests: number
  cachesFull: boolean
  processes: Reading[]
}

export interface History {
  samples: Sample[]
  tally: Tally
  restarts: Restart[]
  incidents: Incident[]
  /** The processes and servers that ended without being told to. The first one ends the run. */
  ends: string[]
  accounts: Record<Kind, Account>
  live: { sockets: number; messages: number; streams: number; events: number }
}

/** Each process has one socket and one stream that stay open for the whole run. */
export const RESIDENTS = 2

function emptyAccounts(): Record<Kind, Account> {
  const empty = (): Account => ({
    entered: 0,
    held: 0,
    across: { Redis: 0, PostgreSQL: 0, process: 0 },
    broken: { count: 0, examples: [] },
  })
  const kinds = [...Object.keys(WRITES), ...EXPIRIES]
  return Object.fromEntries(kinds.map((kind) => [kind, empty()])) as Record<Kind, Account>
}

export function emptyHistory(): History {
  return {
    samples: [],
    tally: emptyTally(),
    restarts: [],
    incidents: [],
    ends: [],
    accounts: emptyAccounts(),
    live: { sockets: 0, messages: 0, streams: 0, events: 0 },
  }
}
