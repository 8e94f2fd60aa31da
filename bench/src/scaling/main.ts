import { parseArgs } from 'node:util'
import { machine } from '../machine.js'
import { ratio, spread } from '../stats.js'
import { align } from '../table.js'
import { startServer, workloads, type Workload } from './workloads.js'

const FACTOR = 10
/** A quadratic cost would give 100. Caches and the garbage collector lift a linear one somewhat above 10. */
const MOST_RATIO = 25
const TURN_MS = 150
const usage = `Usage: npm run bench:scaling -- [--rounds N]

Measures the CPU time of a request at one size and at ${FACTOR} times that size, and fails from a ratio of ${MOST_RATIO}.

  --rounds N  turns for each size (5)`

interface Contender {
  /** The CPU milliseconds of one request, averaged over a turn. */
  turn(): Promise<number>
  close(): Promise<void>
}

async function prepare(workload: Workload, size: number): Promise<Contender> {
  const app = await startServer()
  const { request, expected } = workload.declare(app, size)
  const { statusCode, body } = await app.inject(request)
  if (statusCode !== 200 || body !== expected)
    throw new Error(`${size} ${workload.name} got a wrong answer: ${statusCode} ${body.slice(0, 200)}`)

  async function turn(): Promise<number> {
    const start = process.cpuUsage()
    for (let requests = 1; ; requests++) {
      await app.inject(request)
      const { user, system } = process.cpuUsage(start)
      const spent = (user + system) / 1000
      if (spent >= TURN_MS) return spent / requests
    }
  }
  // The first turn only warms the code up.
  await turn()
  return { turn, close: () => app.close() }
}

async function measure(workload: Workload, rounds: number): Promise<string[]> {
  const small = await prepare(workload, workload.size)
  const large = await prepare(workload, workload.size * FACTOR)
  const smallMs: number[] = []
  const largeMs: number[] = []
  for (let round = 0; round < rounds; round++) {
    smallMs.push(await small.turn())
    largeMs.push(await large.turn())
  }
  await Promise.all([small.close(), large.close()])

  const { median, min, max } = ratio(largeMs, smallMs)
  if (median >= MOST_RATIO) process.exitCode = 1
  return [
    workload.name,
    String(workload.size),
    spread(smallMs).median.toFixed(2),
    spread(largeMs).median.toFixed(2),
    `${median.toFixed(1)} (${min.toFixed(1)}–${max.toFixed(1)})`,
    median < MOST_RATIO ? '' : 'NOT LINEAR',
  ]
}

async function run(rounds: number): Promise<void> {
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error(`--rounds takes a whole number, 1 or more.\n\n${usage}`)
  console.log(`Node.js ${machine.node}, ${machine.cpu}`)
  const rows = [['', 'size', 'CPU ms', `at ${FACTOR} times`, 'ratio']]
  for (const workload of workloads) rows.push(await measure(workload, rounds))
  console.log(align(rows))
}

try {
  const { values } = parseArgs({ options: { rounds: { type: 'string', default: '5' }, help: { type: 'boolean' } } })
  if (values.help) console.log(usage)
  else await run(Number(values.rounds))
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
