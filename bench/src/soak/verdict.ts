import { failuresAmong, judgeLevels, MEMORY_ALLOWANCES, type Gauge, type Verdict } from './level.js'
import type { Run, Sample } from './run.js'

const ALLOWANCES = [
  ...MEMORY_ALLOWANCES,
  // The database's pool may open a connection late.
  ['descriptors', 'file descriptors', 2],
  ['temporaryFiles', 'temporary files', 0],
] as const

const GAUGES = ALLOWANCES.map(([key, name, allowance]): Gauge<Sample> => ({
  name,
  read: (sample) => sample[key],
  allowance: () => allowance,
}))

function faultsOf({ samples, tally }: Run): string[] {
  const last = samples.at(-1)!
  const received = Object.entries(tally.statuses).reduce(
    (sum, [status, count]) => sum + (Number(status) >= 500 ? count : 0),
    0,
  )
  const counts: [what: string, count: number][] = [
    ['5xx that clients received', received],
    ['5xx that the server saw', last.serverErrors],
    ['Wrong answers', tally.wrongAnswers.count],
    ['Errors in the log', tally.loggedErrors.count],
    ['Temporary files left with no request open', Math.max(...samples.map(({ temporaryFiles }) => temporaryFiles))],
    // These two outlast the run on purpose. They cannot be level, but each file must have a reason.
    ['Session files that no visit accounts for', last.sessionFiles - tally.sessions],
    ['Token entries that no visit accounts for', last.tokenEntries - tally.tokenEntries],
  ]
  return failuresAmong(counts)
}

export function judge(run: Run): Verdict {
  return judgeLevels(run.samples, GAUGES, faultsOf(run))
}
