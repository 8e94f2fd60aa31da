import { spread } from '../stats.js'
import type { Run, Sample } from './run.js'

export interface Figure {
  name: string
  earlier: number
  late: number
  allowance: number
  level: boolean
}

export interface Verdict {
  /** A run that is too short to show whether the figures are level is inconclusive, unless it has failed anyway. */
  outcome: 'passed' | 'failed' | 'inconclusive'
  failures: string[]
  figures: Figure[]
  /** The requests from the middle of one window to the middle of the other, over which a leak would have added up. */
  requestsBetween: number
}

/**
 * The rule for "level". The warm-up lasts a quarter of the run, or until the caches are full if that takes longer. The
 * samples after it make two equal windows, and the late one's median may exceed the earlier one's by this much.
 */
const ALLOWANCES = [
  // V8 goes on compiling, and the rate limits of the password routes take long to reach their 5,000 addresses each.
  ['heapMiB', 'heap, MiB', 1],
  ['externalMiB', 'buffers, MiB', 1],
  // The allocator keeps and returns freed memory as it sees fit, so this catches only a large leak in native code.
  ['rssMiB', 'resident, MiB', 32],
  // The database's pool may open a connection late.
  ['descriptors', 'file descriptors', 2],
  ['temporaryFiles', 'temporary files', 0],
] as const

const WARM_UP_SHARE = 1 / 4
const SMALLEST_WINDOW = 3

function windowsOf(samples: Sample[]): [earlier: Sample[], late: Sample[]] | undefined {
  const warm = samples.slice(Math.ceil(samples.length * WARM_UP_SHARE)).filter(({ cachesFull }) => cachesFull)
  const size = Math.floor(warm.length / 2)
  return size < SMALLEST_WINDOW ? undefined : [warm.slice(-2 * size, -size), warm.slice(-size)]
}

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
  return counts.filter(([, count]) => count > 0).map(([what, count]) => `${what}: ${count}`)
}

export function judge(run: Run): Verdict {
  const failures = faultsOf(run)
  const windows = windowsOf(run.samples)
  if (!windows)
    return { outcome: failures.length > 0 ? 'failed' : 'inconclusive', failures, figures: [], requestsBetween: 0 }

  const medians = (key: Exclude<keyof Sample, 'cachesFull'>): [earlier: number, late: number] => {
    const median = (window: Sample[]): number => spread(window.map((sample) => sample[key])).median
    return [median(windows[0]), median(windows[1])]
  }
  const figures = ALLOWANCES.map(([key, name, allowance]): Figure => {
    const [earlier, late] = medians(key)
    return { name, earlier, late, allowance, level: late - earlier <= allowance }
  })
  for (const { name, level } of figures) if (!level) failures.push(`Not level: ${name}`)
  const [from, to] = medians('requests')
  return {
    outcome: failures.length > 0 ? 'failed' : 'passed',
    failures,
    figures,
    requestsBetween: Math.round(to - from),
  }
}
