/** What the clients have done and seen so far. */
export interface Tally {
  requests: number
  hangUps: number
  statuses: Record<string, number>
  /** How often each kind of visit went as expected from start to end. */
  visits: Record<string, number>
  /** The most session files and token entries that the requests so far can account for. */
  sessions: number
  tokenEntries: number
  /** Logins and sign-ups by the form, each of which gives a session a new id. */
  formLogins: number
  wrongAnswers: Faults
  loggedErrors: Faults
}

export interface Faults {
  count: number
  examples: string[]
}

const MAX_EXAMPLES = 10

export function emptyTally(): Tally {
  return {
    requests: 0,
    hangUps: 0,
    statuses: {},
    visits: {},
    sessions: 0,
    tokenEntries: 0,
    formLogins: 0,
    wrongAnswers: { count: 0, examples: [] },
    loggedErrors: { count: 0, examples: [] },
  }
}

export function increment(counts: Record<string, number>, key: string | number): void {
  counts[key] = (counts[key] ?? 0) + 1
}

export function note(faults: Faults, text: string): void {
  if (++faults.count <= MAX_EXAMPLES) faults.examples.push(text.slice(0, 1000))
}
