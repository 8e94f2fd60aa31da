import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { machine } from '../machine.js'
import { wholeNumber } from '../whole-number.js'
import type { Verdict } from './level.js'
import type { Load } from './pace.js'
import { formatProgress, formatReport } from './report.js'
import { soak } from './run.js'
import type { Settings } from './servers/deployment.js'
import * as serversReport from './servers/report.js'
import { soakOnServers } from './servers/run.js'
import { judgeServers } from './servers/verdict.js'
import { judge } from './verdict.js'

interface Finished {
  result: object
  verdict: Verdict
  report: string
}

const EXIT_CODES = { passed: 0, failed: 1, inconclusive: 2 }
/** How long a run may take beyond its traffic, for starting up and for reading back what was written. */
const OVERTIME_SECONDS = 600
const usage = `Usage: npm run bench:soak -- [options]

Sends the blog ever new URLs, cookies and tokens, with some clients hanging up. It exits with 1 on a 5xx, a wrong
answer or a figure that is not level, and with 2 if the run was too short to tell.

  --seconds N   of traffic (600)
  --pace N      the most visits that begin in a second (200, or 40 with --servers)
  --out FOLDER  for the results as JSON (bench/results)
  --servers     runs two processes on a PostgreSQL and a Redis of its own, in place of one on SQLite and files. It adds
                WebSockets and event streams, restarts each part, and also fails on a lost write or a late expiry.

With --servers:
  --lifetime N  the seconds that sessions and tokens last, from 4 to 60 (20)
  --lossy       turns the stores' durability off, to show that the soak then fails`

async function onFiles(folder: string, load: Load): Promise<Finished> {
  const result = await soak(folder, load, (sample, tally) => console.log(formatProgress(sample, tally)))
  const verdict = judge(result)
  return { result, verdict, report: formatReport(result, verdict) }
}

async function onServers(folder: string, settings: Load & Settings): Promise<Finished> {
  const result = await soakOnServers(folder, settings, (history) => console.log(serversReport.formatProgress(history)))
  const verdict = judgeServers(result)
  return { result, verdict, report: serversReport.formatReport(result, verdict) }
}

async function run<Chosen extends Load>(
  setup: (folder: string, settings: Chosen) => Promise<Finished>,
  settings: Chosen,
  out: string,
): Promise<void> {
  const date = new Date().toISOString()
  const file = join(out, `soak-${date.replace(/[:.]/g, '-')}.json`)
  mkdirSync(out, { recursive: true })
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-soak-'))
  process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  // A signal would skip the exit listener, and leave tens of thousands of files.
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => process.exit(128 + constants.signals[signal]))
  const limit = settings.seconds + OVERTIME_SECONDS
  setTimeout(() => {
    console.error(`Failed: the soak has not finished after ${limit} seconds.`)
    process.exit(EXIT_CODES.failed)
  }, limit * 1000).unref()

  console.log(
    `Node.js ${machine.node}, ${machine.cpu}, ${settings.seconds} s at up to ${settings.pace} visits a second`,
  )
  const { result, verdict, report } = await setup(folder, settings)
  writeFileSync(
    file,
    `${JSON.stringify({ date, machine: { ...machine, pinned: false }, settings, verdict, ...result }, null, 2)}\n`,
  )
  console.log(`\n${report}\n\nWrote ${file}`)
  process.exitCode = EXIT_CODES[verdict.outcome]
}

try {
  const { values } = parseArgs({
    options: {
      seconds: { type: 'string', default: '600' },
      pace: { type: 'string' },
      out: { type: 'string', default: fileURLToPath(new URL('../../results', import.meta.url)) },
      servers: { type: 'boolean' },
      lifetime: { type: 'string' },
      lossy: { type: 'boolean', default: false },
      help: { type: 'boolean' },
    },
  })
  const { servers, lifetime, lossy, out } = values
  const load = {
    seconds: wholeNumber('seconds', values.seconds, 1, 1_000_000),
    pace: wholeNumber('pace', values.pace ?? (servers ? '40' : '200')),
  }
  if (values.help) console.log(usage)
  else if (servers)
    await run(onServers, { ...load, lifetime: wholeNumber('lifetime', lifetime ?? '20', 4, 60), lossy }, out)
  else if (lossy || lifetime !== undefined) throw new Error('--lifetime and --lossy need --servers.')
  else await run(onFiles, load, out)
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
