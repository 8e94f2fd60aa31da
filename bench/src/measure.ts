import { checkAnswers } from './check.js'
import type { Load, LoadResult } from './load/generator.js'
import { sendLoad, type GeneratorName } from './load/send.js'
import type { Options } from './options.js'
import type { Contender, Scenario } from './scenario.js'
import { startServer, type Server } from './server.js'
import { spread } from './stats.js'

/** One round of one contender: figures by their column heading. */
export type Sample = Record<string, number>

export interface Round {
  topic: string
  scenario: Scenario
  /** In the order in which they take their turns. */
  contenders: Contender[]
  options: Options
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

function start({ topic, scenario, options }: Round, contender: Contender): Promise<Server> {
  const profile = `--cpu-prof-name=${scenario.name}-${contender.name.replace(/\W+/g, '-')}.cpuprofile`
  const flags = options.profile ? ['--cpu-prof', `--cpu-prof-dir=${options.out}`, profile] : []
  return startServer(
    [topic, scenario.name, contender.name],
    [...flags, ...(scenario.measures === 'startup' ? [] : FULL_GROWN)],
  )
}

async function measureStartUp(round: Round): Promise<Sample[]> {
  const samples: Sample[] = []
  for (const contender of round.contenders) {
    const started = performance.now()
    const server = await start(round, contender)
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
  const { scenario, contenders, options } = round
  // autocannon is itself slow until it has warmed up.
  const seconds = options.generator === 'wrk' ? (scenario.turn ?? TURN_SECONDS) : options.seconds
  const servers: Server[] = []
  const loads: Load[] = []

  async function takeTurns(total: number): Promise<Turn[][]> {
    const turns = servers.map((): Turn[] => [])
    for (let count = Math.ceil(total / seconds); count > 0; count--) {
      for (const [index, server] of servers.entries()) {
        const before = await server.usage({ collect: false })
        const result = await sendLoad(options.generator, loads[index]!)
        const after = await server.usage({ collect: false })
        turns[index]!.push({ ...result, cpuMicros: after.cpuMicros - before.cpuMicros })
      }
    }
    return turns
  }

  try {
    for (const contender of contenders) {
      const server = await start(round, contender)
      servers.push(server)
      const exchanges = (await contender.exchanges?.(server.url)) ?? scenario.exchanges
      await checkAnswers(server.url, exchanges)
      const load = { url: server.url, exchanges, connections: options.connections, seconds }
      loads.push(load)
      await prime(options.generator, load, contender.primer ?? 0)
    }
    await takeTurns(options.warmup)
    const turns = await takeTurns(options.seconds)
    return await Promise.all(servers.map((server, index) => sampleOf(server, turns[index]!)))
  } finally {
    await Promise.all(servers.map((server) => server.stop()))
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
