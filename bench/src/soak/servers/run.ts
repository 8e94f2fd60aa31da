import { Agent } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { roundsOf, type Load } from '../pace.js'
import { prepareSite } from '../site.js'
import type { Line } from '../visitor.js'
import { deploy, type Deployment, type Settings } from './deployment.js'
import { emptyHistory, type Ending, type History, type Part } from './history.js'
import { Ledger } from './ledger.js'
import { Traffic } from './traffic.js'

/** To each process. */
const CONNECTIONS = 8
/** By then each process has had several times the sessions and tokens that its caches hold. */
const REQUESTS_TO_FILL_CACHES = 10_000
/** For the readings that are left when the visits end, beyond the wait for the last expiry. */
const CLOSING_MS = 120_000

/** What is restarted, at which share of the run. The process comes first, so that it is warm again when it is measured. */
const RESTARTS: readonly [part: Part, ending: Ending, at: number][] = [
  ['process', 'crash', 0.08],
  ['Redis', 'crash', 0.28],
  ['PostgreSQL', 'crash', 0.45],
  ['Redis', 'shutdown', 0.62],
  ['PostgreSQL', 'shutdown', 0.78],
]
/** A part stays away for this share of a lifetime, so that most sessions outlive its restart. */
const PAUSE_SHARE = 0.2

interface Run extends Load, Settings {
  readonly history: History
  readonly onSample: (history: History) => void
}

/** Sends traffic in rounds, with the restarts in their midst. It pauses for the sample after each round. */
async function sendRounds(
  { seconds, lifetime, history, onSample }: Run,
  deployment: Deployment,
  traffic: Traffic,
): Promise<void> {
  const rounds = roundsOf(seconds)
  const start = performance.now()
  const elapsed = (): number => (performance.now() - start) / 1000
  const restarts = [...RESTARTS]

  async function restartUntil(share: number): Promise<void> {
    while (restarts[0] && restarts[0][2] <= share) {
      const [part, ending, at] = restarts.shift()!
      // Never straight after a pause or another restart, so that there are fresh writes to lose.
      await sleep(Math.max(seconds * at - elapsed(), 1) * 1000)
      await deployment.restart(part, ending, lifetime * 1000 * PAUSE_SHARE)
    }
    await sleep(Math.max(seconds * share - elapsed(), 1) * 1000)
  }

  for (let round = 1; round <= rounds; round++) {
    let goesOn = true
    await Promise.all([
      restartUntil(round / rounds).finally(() => (goesOn = false)),
      traffic.visit(() => goesOn),
      traffic.readBack(() => goesOn),
    ])
    if (history.ends.length > 0) return
    const { requests } = history.tally
    const progress = { seconds: elapsed(), requests, cachesFull: requests >= REQUESTS_TO_FILL_CACHES }
    history.samples.push({ ...progress, ...(await deployment.read()) })
    onSample(history)
  }
}

export async function soakOnServers(
  folder: string,
  settings: Load & Settings,
  onSample: (history: History) => void,
): Promise<History> {
  const { pace, lifetime } = settings
  const history = emptyHistory()
  const deployment = await deploy(folder, settings, history)
  // Taking the connections in turn keeps their number steady.
  const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS, scheduling: 'fifo' })
  const line: Line = { ports: deployment.ports, agent, tally: history.tally }
  const leaving = new AbortController()

  try {
    const [ledger, lifetimeMs] = [new Ledger(history), lifetime * 1000]
    const site = {
      ...(await prepareSite(line, deployment.jwtSecret, lifetime)),
      lifetimeMs,
      ledger,
      live: history.live,
    }
    const traffic = new Traffic(line, site, history, pace)
    const residents = traffic.reside(leaving.signal)
    await sendRounds({ ...settings, history, onSample }, deployment, traffic)
    leaving.abort()
    await residents
    if (history.ends.length > 0) return history

    const lastExpiry = Date.now() + lifetimeMs + 100
    await traffic.readBack(() => Date.now() < lastExpiry)
    await traffic.readBack(
      () => ledger.size > 0 && Date.now() < lastExpiry + CLOSING_MS,
      () => Infinity,
    )
    return history
  } finally {
    leaving.abort()
    agent.destroy()
    await deployment.stop()
  }
}
