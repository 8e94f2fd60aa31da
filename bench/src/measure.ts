import { setTimeout as sleep } from 'node:timers/promises'
import { checkAnswers, checkInParallel } from './check.js'
import type { Load, LoadResult } from './load/generator.js'
import { sendLoad, type GeneratorName } from './load/send.js'
import type { Options } from './options.js'
import type { Runtime } from './runtimes.js'
import type { Contender, Exchange, Scenario } from './scenario.js'
import { startServer, type Server } from './server.js'
import { spread } from './stats.js'

/** One round of one contender: figures by their column heading. */
export type Sample = Record<string, number>

/** A contender as it runs. One contender can run twice, as on the packages of two checkouts. */
export interface Entrant {
  name: string
  contender: Contender
  runtime: Runtime
  /** The `serve.js` that finds another checkout's packages. */
  script?: string
}

export interface Setting {
  topic: string
  scenario: Scenario
  options: Options
}

export interface Round extends Setting {
  /** In the order in which they take their turns. */
  entrants: Entrant[]
}

interface Turn extends LoadResult {
  cpuMicros: number
}

/** A machine's speed drifts from second to second, and turns this short give every contender the same share of that. */
const TURN_SECONDS = 0.2

/**
 * V8 doubles its young generation up to this size under load. Left to grow, it would do so during one contender's
 * measured turns and after another's, and the page faults would count against the first alone.
 */
const FULL_GROWN = ['--min-semi-space-size=16', '--max-semi-space-size=16']

const NO_ANSWER = 'Under load, a server gave no answer.'

// Node.js loads fetch on first use, which the first contender would otherwise pay for.
await fetch('data:,')

/**
 * A sample for each contender. Each has a fresh process, because two processes of the same code can settle at
 * different speeds.
 */
export function measure(round: Round): Promise<Sample[]> {
  return round.scenario.measures === 'startup' ? measureStartUp(round) : measureLoad(round)
}

function start({ topic, scenario, options }: Setting, entrant: Entrant, borrowCore = false): Promise<Server> {
  const { name, contender, runtime, script } = entrant
  const profile = `--cpu-prof-name=${scenario.name}-${name.replace(/\W+/g, '-')}.cpuprofile`
  const flags = options.profile ? ['--cpu-prof', `--cpu-prof-dir=${options.out}`, profile] : []
  if (scenario.measures !== 'startup' && !runtime.isBun) flags.push(...FULL_GROWN)
  return startServer([topic, scenario.name, contender.name], flags, { program: runtime.program, script, borrowCore })
}

/** Gives the exchanges for the load, once the server has answered each of them and passed its other checks. */
export async function checkServer(url: string, scenario: Scenario, contender: Contender): Promise<Exchange[]> {
  await contender.check?.(url)
  const exchanges = (await contender.exchanges?.(url)) ?? scenario.exchanges
  await checkInParallel(url, exchanges)
  return exchanges
}

/** Starts and checks an entrant without measuring it. Gives the first line of its fault, if it has one. */
export async function tryOut(setting: Setting, entrant: Entrant): Promise<string | undefined> {
  let server: Server | undefined
  try {
    server = await start(setting, entrant)
    await checkServer(server.url, setting.scenario, entrant.contender)
    return undefined
  } catch (error) {
    return (error as Error).message.split('\n')[0]!.slice(0, 300)
  } finally {
    await server?.stop()
  }
}

async function measureStartUp(round: Round): Promise<Sample[]> {
  const samples: Sample[] = []
  for (const entrant of round.entrants) {
    const started = performance.now()
    const server = await start(round, entrant)
    try {
      await checkAnswers(server.url, round.scenario.exchanges)
      const answered = performance.now() - started
      const { rssMiB, heapMiB } = await server.usage({ collect: true })
      samples.push({ 'first answer ms': answered, 'RSS MiB': rssMiB, 'heap MiB': heapMiB })
    } finally {
      await server.stop()
    }
  }
  return samples
}

async function measureLoad(round: Round): Promise<Sample[]> {
  const { scenario, entrants, options } = round
  // autocannon is itself slow until it has warmed up.
  const seconds = options.generator === 'wrk' ? (scenario.turn ?? TURN_SECONDS) : options.seconds
  const servers: Server[] = []
  const loads: Load[] = []

  async function takeTurns(total: number): Promise<Turn[][]> {
    const turns = servers.map((): Turn[] => [])
    for (let count = Math.ceil((total * (scenario.timeFactor ?? 1)) / seconds); count > 0; count--) {
      for (const [index, server] of servers.entries()) {
        turns[index]!.push(await takeTurn(server, options.generator, loads[index]!).catch(blame(entrants[index]!.name)))
      }
    }
    return turns
  }

  async function prepareLoads(): Promise<void> {
    for (const [index, { name, contender }] of entrants.entries()) {
      const { url } = servers[index]!
      const exchanges = await checkServer(url, scenario, contender).catch(blame(name))
      loads[index] = { url, exchanges, connections: options.connections, seconds }
    }
    await sleep((scenario.settle ?? 0) * 1000)
  }

  try {
    const starts = await Promise.allSettled(entrants.map((entrant, index) => start(round, entrant, index % 2 === 1)))
    for (const started of starts) if (started.status === 'fulfilled') servers.push(started.value)
    for (const started of starts) if (started.status === 'rejected') throw started.reason

    await prepareLoads()
    for (const [index, load] of loads.entries())
      await prime(options.generator, load, entrants[index]!.contender.primer ?? 0)
    await takeTurns(options.warmup)
    if (scenario.renews) await prepareLoads()
    const turns = await takeTurns(options.seconds)
    return await Promise.all(servers.map((server, index) => sampleOf(server, turns[index]!)))
  } finally {
    await Promise.all(servers.map((server) => server.stop()))
  }
}

async function takeTurn(server: Server, generator: GeneratorName, load: Load): Promise<Turn> {
  const before = await server.usage({ collect: false })
  const result = await sendLoad(generator, load)
  const after = await server.usage({ collect: false })
  // The generator reads no bodies, and takes a redirect to the login page for a success. This answer also waits behind
  // the requests that the turn left unfinished, whose queries would otherwise run in the next contender's turn.
  const first = load.exchanges[0]!
  await checkAnswers(load.url, [{ ...first, expect: { ...first.expect, body: first.laterBody ?? first.expect.body } }])
  return { ...result, cpuMicros: after.cpuMicros - before.cpuMicros }
}

/** Puts the entrant's name in front of an error. */
function blame(name: string): (error: Error) => never {
  return (error) => {
    throw new Error(`${name}: ${error.message}`, { cause: error })
  }
}

async function prime(generator: GeneratorName, load: Load, count: number): Promise<void> {
  for (let answered = 0; answered < count;) {
    const { requests } = await sendLoad(generator, { ...load, seconds: 1 })
    if (requests === 0) throw new Error(NO_ANSWER)
    answered += requests
  }
}

async function sampleOf(server: Server, turns: Turn[]): Promise<Sample> {
  const sum = (figure: keyof Turn): number => turns.reduce((total, turn) => total + turn[figure], 0)
  if (sum('requests') === 0) throw new Error(NO_ANSWER)
  const { rssMiB, heapMiB } = await server.usage({ collect: true })
  return {
    'req/s': sum('requests') / sum('seconds'),
    'p99 ms': spread(turns.map(({ p99Ms }) => p99Ms)).median,
    'CPU µs/req': sum('cpuMicros') / sum('requests'),
    // Well under 100, the load generator set the pace and req/s says little about the server.
    'busy %': sum('cpuMicros') / sum('seconds') / 10_000,
    'RSS MiB': rssMiB,
    'heap MiB': heapMiB,
  }
}
