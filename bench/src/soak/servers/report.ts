import { align } from '../../table.js'
import type { Verdict } from '../level.js'
import { formatFigures, formatStatuses } from '../report.js'
import type { History } from './history.js'
import { explains, unexplained } from './verdict.js'

const CONCLUSIONS: Record<Verdict['outcome'], string> = {
  passed:
    'Passed: no write was lost, sessions and tokens expired, a 5xx came only in a restart, and every figure is level.',
  failed: 'Failed.',
  inconclusive: 'Inconclusive: no fault, but the run was too short or too slow to check everything.',
}
const MAX_EXAMPLES = 10

export function formatProgress(history: History): string {
  const { samples, tally, restarts, accounts } = history
  const { seconds, requests, processes, briefKeys } = samples.at(-1)!
  const broken = Object.values(accounts).reduce((sum, account) => sum + account.broken.count, 0)
  return [
    `${seconds.toFixed(0).padStart(4)} s`,
    `${String(requests).padStart(8)} requests`,
    `heap ${processes.map(({ heapMiB }) => heapMiB.toFixed(1)).join(' and ')} MiB`,
    `${briefKeys} short-lived keys`,
    `${restarts.length} restarts`,
    `${unexplained(history).length + tally.wrongAnswers.count + broken} faults`,
  ].join(', ')
}

function formatRestarts({ restarts, incidents }: History): string {
  const rows = restarts.map((restart) => {
    const met = incidents.filter((incident) => incident.kind !== 'logged error' && explains(restart, incident))
    const last = met.reduce((latest, { from }) => Math.max(latest, from), restart.to)
    const seconds = (ms: number): string => (ms / 1000).toFixed(2)
    const name = `${restart.part}, ${restart.ending}`
    return [name, seconds(restart.to - restart.from), String(met.length), seconds(last - restart.to)]
  })
  return align([['restart', 'seconds away', 'failed requests', 'seconds to recover'], ...rows])
}

function formatLedger({ accounts }: History): string {
  const rows = Object.entries(accounts).map(([kind, { entered, held, broken, across }]) => [
    kind,
    ...[entered, held, broken.count, across.Redis, across.PostgreSQL, across.process].map(String),
  ])
  return align([
    ['ledger', 'entered', 'held', 'broken', 'across Redis', 'across PostgreSQL', 'across process'],
    ...rows,
  ])
}

export function formatReport(history: History, verdict: Verdict & { gaps: string[] }): string {
  const { samples, tally, live, accounts } = history
  const details = [
    ...verdict.failures,
    ...history.ends,
    ...verdict.gaps,
    ...tally.wrongAnswers.examples,
    ...Object.values(accounts).flatMap(({ broken }) => broken.examples.slice(0, 1)),
    ...unexplained(history)
      .slice(0, MAX_EXAMPLES)
      .map(({ text }) => text),
  ]
  return [
    ...formatFigures(verdict),
    `${formatRestarts(history)}\n`,
    `${formatLedger(history)}\n`,
    `${tally.requests} requests and ${tally.hangUps} hang-ups.`,
    `${live.messages} messages on ${live.sockets} sockets, and ${live.events} events on ${live.streams} streams.`,
    formatStatuses(tally),
    `Long-lived keys in Redis: ${samples.at(-1)?.lastingKeys ?? 0}, after ${tally.formLogins} logins and sign-ups by the form.`,
    '',
    CONCLUSIONS[verdict.outcome],
    ...details.map((line) => `  ${line}`),
  ].join('\n')
}
