import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { machine } from '../machine.js'
import { formatProgress, formatReport } from './report.js'
import { CONNECTIONS, soak } from './run.js'
import { judge } from './verdict.js'

const EXIT_CODES = { passed: 0, failed: 1, inconclusive: 2 }
const usage = `Usage: npm run bench:soak -- [options]

Sends the blog ever new URLs, cookies and tokens, with some clients hanging up. It exits with 1 on a 5xx, a wrong
answer or a figure that is not level, and with 2 if the run was too short to tell.

  --seconds N   of traffic (600)
  --out FOLDER  for the results as JSON (bench/results)`

async function run(seconds: number, out: string): Promise<void> {
  const date = new Date().toISOString()
  const file = join(out, `soak-${date.replace(/[:.]/g, '-')}.json`)
  mkdirSync(out, { recursive: true })
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-soak-'))
  process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  // A signal would skip the exit listener, and leave tens of thousands of files.
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => process.exit(128 + constants.signals[signal]))

  console.log(`Node.js ${machine.node}, ${machine.cpu}, ${seconds} s on ${CONNECTIONS} connections`)
  const result = await soak(folder, seconds, (sample, tally) => console.log(formatProgress(sample, tally)))
  const verdict = judge(result)
  const settings = { seconds, connections: CONNECTIONS }
  writeFileSync(
    file,
    `${JSON.stringify({ date, machine: { ...machine, pinned: false }, settings, verdict, ...result }, null, 2)}\n`,
  )
  console.log(`\n${formatReport(result, verdict)}\n\nWrote ${file}`)
  process.exitCode = EXIT_CODES[verdict.outcome]
}

try {
  const { values } = parseArgs({
    options: {
      seconds: { type: 'string', default: '600' },
      out: { type: 'string', default: fileURLToPath(new URL('../../results', import.meta.url)) },
      help: { type: 'boolean' },
    },
  })
  if (values.help) console.log(usage)
  else if (/^[1-9]\d*$/.test(values.seconds)) await run(Number(values.seconds), values.out)
  else throw new Error(`--seconds takes a whole number from 1 up, not "${values.seconds}".`)
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
