import { failuresAmong, judgeLevels, MEMORY_ALLOWANCES, type Gauge, type Verdict } from '../level.js'
import { RESIDENTS, WRITES, type History, type Incident, type Kind, type Restart, type Sample } from './history.js'

/** How long after a part is back the blog may take to reconnect. */
const RECOVERY_MS = 1000

const PROCESS_ALLOWANCES = [
  ...MEMORY_ALLOWANCES,
  // The database's pool opens up to ten connections, and closes those that are idle.
  ['descriptors', 'file descriptors', 10],
] as const

const GAUGES: readonly Gauge<Sample>[] = [
  ...[0, 1].flatMap((index) =>
    PROCESS_ALLOWANCES.map(([key, name, allowance]): Gauge<Sample> => ({
      name: `process ${index + 1}: ${name}`,
      read: ({ processes }) => processes[index]![key],
      allowance: () => allowance,
    })),
  ),
  // These two vary with the random mix. If nothing expired, they would nearly double from one window to the next.
  { name: 'Redis: short-lived keys', read: ({ briefKeys }) => briefKeys, allowance: (earlier) => earlier / 4 },
  {
    name: 'Redis: largest value, KiB',
    read: ({ largestValueKiB }) => largestValueKiB,
    allowance: (earlier) => earlier / 2,
  },
]

/** A store's restart explains a 5xx or a logged error. A process's explains a broken connection to it, and no more. */
export function explains(restart: Restart, { kind, port, from, to }: Incident): boolean {
  const fits = restart.part === 'process' ? kind === 'connection' && port === restart.port : kind !== 'connection'
  return fits && to >= restart.from && from <= restart.to + RECOVERY_MS
}

export function unexplained({ incidents, restarts }: History): Incident[] {
  return incidents.filter((incident) => !restarts.some((restart) => explains(restart, incident)))
}

function faultsOf(history: History): string[] {
  const { samples, tally, accounts } = history
  const strays = unexplained(history)
  const count = (kind: Incident['kind']): number => strays.filter((incident) => incident.kind === kind).length
  const most = (read: (sample: Sample) => number[]): number => Math.max(...samples.flatMap(read))
  return failuresAmong([
    ['Processes that ended by themselves', history.ends.length],
    ['5xx outside a restart', count('5xx')],
    ['Broken connections outside a restart', count('connection')],
    ['Errors in the log outside a restart', count('logged error')],
    ['Wrong answers', tally.wrongAnswers.count],
    ...Object.entries(accounts).map(
      ([kind, { broken }]) => [kind in WRITES ? `Lost ${kind}` : `Failed ${kind}`, broken.count] as const,
    ),
    [
      'Temporary files left with no request open',
      most(({ processes }) => processes.map((each) => each.temporaryFiles)),
    ],
    ['Sockets and streams left open', most(({ processes }) => processes.map(({ live }) => live - RESIDENTS))],
    ['Keys that never expire', most(({ keysWithoutExpiry }) => [keysWithoutExpiry])],
    // A login by the form leaves a note, and a sign-up a list as well.
    ['Long-lived keys that no login accounts for', most(({ lastingKeys }) => [lastingKeys]) - tally.formLogins * 2],
  ])
}

/** What the run has not shown. Nothing is lost in a run that wrote nothing, but that is no pass. */
function gapsOf({ accounts, live }: History): string[] {
  const gaps = Object.entries(accounts).flatMap(([kind, { entered, held, broken, across }]) => {
    const unread = entered - held - broken.count
    if (unread > 0) return [`${unread} ${kind} were not read back in time`]
    if (held === 0) return [`No ${kind} were read back`]
    const store = (WRITES as Partial<Record<Kind, Restart['part']>>)[kind as Kind]
    const parts = store === undefined ? [] : [store, 'process' as const]
    return parts.filter((part) => across[part] === 0).map((part) => `No ${kind} were read back across a ${part} crash`)
  })
  return [...gaps, ...Object.entries(live).flatMap(([what, count]) => (count === 0 ? [`There were no ${what}`] : []))]
}

export function judgeServers(history: History): Verdict & { gaps: string[] } {
  const verdict = judgeLevels(history.samples, GAUGES, faultsOf(history))
  const gaps = gapsOf(history)
  return {
    ...verdict,
    gaps,
    outcome: verdict.outcome === 'passed' && gaps.length > 0 ? 'inconclusive' : verdict.outcome,
  }
}
