/** A request, and the answer that a contender must give before it is measured. */
export interface Exchange {
  method?: string
  path: string
  headers?: Record<string, string>
  body?: string
  expect: { status: number; headers?: Record<string, string>; body: string | RegExp }
  /** The body of its later answers, if each request changes that. */
  laterBody?: RegExp
}

export interface Contender {
  name: string
  /**
   * Runs in a process of its own: listens on a free loopback port and returns the URL.
   * It imports its framework itself, so that no contender pays for another's modules.
   */
  listen(): Promise<string>
  /** Replaces the scenario's exchanges, for requests that need a cookie or token from this server. */
  exchanges?(url: string): Promise<Exchange[]>
  /** Throws unless it also does what the load does not ask for, such as refusing a bad request. */
  check?(url: string): Promise<void>
  /** What runs it, whatever `--runtime` says. */
  runtime?: 'bun'
  /** Whether `--quick` leaves it out. */
  isExtra?: boolean
  /** The requests that it must have answered before the usual warm-up, to fill a cache. */
  primer?: number
}

/** One of ours beside a peer, by the contenders' names. */
export interface Pair {
  ours: string
  beside: string
  /** More peers. The ratio is to the fastest of `beside` and these. */
  orFaster?: string[]
  /** The ratio to reach: at least this for a rate, at most this for a cost. Without one, the peer is there for scale. */
  goal?: number
}

export interface Scenario {
  name: string
  title: string
  measures: 'throughput' | 'startup'
  /** The load cycles through these. */
  exchanges: Exchange[]
  /** The first also runs against itself, to show the noise. */
  contenders: [Contender, ...Contender[]]
  pairs: Pair[]
  /** The seconds that one contender has the load for at a time, where the usual turn would hold too few requests. */
  turn?: number
  /** How many times the usual seconds it needs, to warm up and to be measured. */
  timeFactor?: number
  /** The seconds to wait between making the exchanges and the first load. */
  settle?: number
  /** Whether the exchanges are made anew after the warm-up. */
  renews?: boolean
  /** Why it cannot run on this machine, if it cannot. */
  obstacle?(): string | undefined
  /**
   * Starts what the contenders share, such as a database, and gives a function that stops it. Scenarios in a row
   * that have the same function here share one call of it.
   */
  setUp?: () => Promise<() => Promise<void>>
}

/** The files in `scenarios/`, in the order of a full run. Each exports a list of scenarios. */
export const TOPICS = [
  'applications',
  'routing',
  'lifecycle',
  'validation',
  'session',
  'jwt',
  'views',
  'database',
  'startup',
  'hostile',
]

export async function loadTopic(topic: string): Promise<Scenario[]> {
  const module = (await import(`./scenarios/${topic}.js`)) as { scenarios: Scenario[] }
  return module.scenarios
}
