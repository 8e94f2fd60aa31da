import { align } from '../table.js'
import type { Verdict } from './level.js'
import type { Run, Sample } from './run.js'
import type { Tally } from './tally.js'

const CONCLUSIONS: Record<Verdict['outcome'], string> = {
  passed: 'Passed: no 5xx, no wrong answer, and every figure is level.',
  failed: 'Failed.',
  inconclusive:
    'Inconclusive: no 5xx and no wrong answer, but too few samples after the warm-up to tell what is level.',
}

export function formatProgress(sample: Sample, { wrongAnswers, loggedErrors }: Tally): string {
  return [
    `${sample.seconds.toFixed(0).padStart(4)} s`,
    `${String(sample.requests).padStart(8)} requests`,
    `heap ${sample.heapMiB.toFixed(1)} MiB`,
    `resident ${sample.rssMiB.toFixed(0)} MiB`,
    `${sample.descriptors} descriptors`,
    `${sample.temporaryFiles} temporary files`,
    `${sample.serverErrors + wrongAnswers.count + loggedErrors.count} faults`,
    ...(sample.cachesFull ? [] : ['filling caches']),
  ].join(', ')
}

export function formatFigures({ figures, requestsBetween }: Verdict): string[] {
  if (figures.length === 0) return []
  return [
    align([
      ['', 'earlier', 'late', 'change', 'allowed', 'level'],
      ...figures.map(({ name, earlier, late, allowance, level }) => [
        name,
        ...[earlier, late, late - earlier, allowance].map((value) => value.toFixed(2)),
        level ? 'yes' : 'NO',
      ]),
    ]),
    `Medians of two windows, ${requestsBetween} requests apart.`,
    '',
  ]
}

export function formatStatuses({ statuses }: Tally): string {
  return `Statuses: ${Object.entries(statuses)
    .map(([status, count]) => `${status}: ${count}`)
    .join(', ')}.`
}

export function formatReport({ samples, tally }: Run, verdict: Verdict): string {
  const last = samples.at(-1)!
  return [
    ...formatFigures(verdict),
    `${tally.requests} requests and ${tally.hangUps} hang-ups, of which ${last.abandoned} cut a response short.`,
    formatStatuses(tally),
    `Stored until they expire: ${last.sessionFiles} sessions (at most ${tally.sessions} expected), ` +
      `${last.tokenEntries} token entries (at most ${tally.tokenEntries}).`,
    '',
    CONCLUSIONS[verdict.outcome],
    ...[...verdict.failures, ...tally.wrongAnswers.examples, ...tally.loggedErrors.examples].map((line) => `  ${line}`),
  ].join('\n')
}
