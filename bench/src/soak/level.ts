// The rule for "level". The warm-up lasts a quarter of the run, or until the caches are full if that takes longer. The
// samples after it make two equal windows, and the late one's median may exceed the earlier one's by an allowance.
import { spread } from '../stats.js'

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

export interface Gauge<Sample> {
  readonly name: string
  readonly read: (sample: Sample) => number
  readonly allowance: (earlier: number) => number
}

interface Progress {
  requests: number
  cachesFull: boolean
}

const WARM_UP_SHARE = 1 / 4
const SMALLEST_WINDOW = 3

export const MEMORY_ALLOWANCES = [
  // V8 goes on compiling, and the rate limits of the password routes take long to reach their 5,000 addresses each.
  ['heapMiB', 'heap, MiB', 1],
  ['externalMiB', 'buffers, MiB', 1],
  // The allocator keeps and returns freed memory as it sees fit, so this catches only a large leak in native code.
  ['rssMiB', 'resident, MiB', 32],
] as const

function windowsOf<Sample extends Progress>(samples: Sample[]): [earlier: Sample[], late: Sample[]] | undefined {
  const warm = samples.slice(Math.ceil(samples.length * WARM_UP_SHARE)).filter(({ cachesFull }) => cachesFull)
  const size = Math.floor(warm.length / 2)
  return size < SMALLEST_WINDOW ? undefined : [warm.slice(-2 * size, -size), warm.slice(-size)]
}

/** Names each count that is above zero. */
export function failuresAmong(counts: readonly (readonly [what: string, count: number])[]): string[] {
  return counts.filter(([, count]) => count > 0).map(([what, count]) => `${what}: ${count}`)
}

/** The verdict on a run that has these faults, apart from what its gauges show. */
export function judgeLevels<Sample extends Progress>(
  samples: Sample[],
  gauges: readonly Gauge<Sample>[],
  faults: string[],
): Verdict {
  const windows = windowsOf(samples)
  if (!windows)
    return { outcome: faults.length > 0 ? 'failed' : 'inconclusive', failures: faults, figures: [], requestsBetween: 0 }

  const medians = (read: (sample: Sample) => number): [earlier: number, late: number] => [
    spread(windows[0].map(read)).median,
    spread(windows[1].map(read)).median,
  ]
  const figures = gauges.map((gauge): Figure => {
    const [earlier, late] = medians(gauge.read)
    const allowance = gauge.allowance(earlier)
    return { name: gauge.name, earlier, late, allowance, level: late - earlier <= allowance }
  })
  const failures = [...faults, ...figures.filter(({ level }) => !level).map(({ name }) => `Not level: ${name}`)]
  const [from, to] = medians(({ requests }) => requests)
  return {
    outcome: failures.length > 0 ? 'failed' : 'passed',
    failures,
    figures,
    requestsBetween: Math.round(to - from),
  }
}
