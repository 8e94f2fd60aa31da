import { checkAnswers } from './check.js'
import { sendLoad } from './load/send.js'
import type { Options } from './options.js'
import type { Contender, Scenario } from './scenario.js'
import { startServer } from './server.js'

/** One round of one contender: figures by their column heading. */
export type Sample = Record<string, number>

/** The figures that are also given as a ratio to the baseline. The first is the scenario's headline. */
export const compared: Record<Scenario['measures'], [string, ...string[]]> = {
  throughput: ['req/s', 'CPU µs/req'],
  startup: ['first answer ms', 'RSS MiB', 'heap MiB'],
}

// Node.js loads fetch on first use, which the first contender would otherwise pay for.
await fetch('data:,')

/** Each sample has a fresh process, because two processes of the same code can settle at different speeds. */
export async function measure(
  topic: string,
  scenario: Scenario,
  contender: Contender,
  options: Options,
): Promise<Sample> {
  const profile = `--cpu-prof-name=${scenario.name}-${contender.name.replace(/\W+/g, '-')}.cpuprofile`
  const flags = options.profile ? ['--cpu-prof', `--cpu-prof-dir=${options.out}`, profile] : []

  const started = performance.now()
  const server = await startServer([topic, scenario.name, contender.name], flags)
  const ready = performance.now() - started
  try {
    const exchanges = (await contender.exchanges?.(server.url)) ?? scenario.exchanges
    await checkAnswers(server.url, exchanges)

    if (scenario.measures === 'startup') {
      const answered = performance.now() - started
      const { rssMiB, heapMiB } = await server.usage({ collect: true })
      return { 'ready ms': ready, 'first answer ms': answered, 'RSS MiB': rssMiB, 'heap MiB': heapMiB }
    }

    const load = { url: server.url, exchanges, connections: options.connections }
    if (options.warmup > 0) await sendLoad(options.generator, { ...load, seconds: options.warmup })
    const before = await server.usage({ collect: false })
    const { requests, seconds, p99Ms } = await sendLoad(options.generator, { ...load, seconds: options.seconds })
    const after = await server.usage({ collect: true })
    const cpuMicros = after.cpuMicros - before.cpuMicros
    return {
      'req/s': requests / seconds,
      'p99 ms': p99Ms,
      'CPU µs/req': cpuMicros / requests,
      // Well under 100, the load generator set the pace and req/s says little about the server.
      'busy %': cpuMicros / seconds / 10_000,
      'RSS MiB': after.rssMiB,
      'heap MiB': after.heapMiB,
    }
  } finally {
    await server.stop()
  }
}
