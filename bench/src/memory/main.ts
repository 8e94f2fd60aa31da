import { parseArgs } from 'node:util'
import { machine } from '../machine.js'
import { measure } from './measure.js'
import { transfers } from './transfers.js'

const LIMIT_MIB = 100
const usage = `Usage: npm run bench:memory -- [transfer ...] [--database URL]

Measures how far a server's resident memory grows during one transfer, and fails from ${LIMIT_MIB} MiB.

  --database URL  where the rows come from (a temporary SQLite file)

Transfers:
${transfers.map(({ name, title }) => `  ${name.padEnd(8)}  ${title}`).join('\n')}`

async function run(names: string[], database: string | undefined): Promise<void> {
  const unknown = names.find((name) => !transfers.some((transfer) => transfer.name === name))
  if (unknown !== undefined) throw new Error(`No transfer is called "${unknown}".\n\n${usage}`)
  console.log(`Node.js ${machine.node}, ${machine.cpu}`)
  for (const transfer of transfers.filter(({ name }) => names.length === 0 || names.includes(name))) {
    const { beforeMiB, peakMiB } = await measure(transfer, database)
    const growth = peakMiB - beforeMiB
    const verdict = growth < LIMIT_MIB ? '' : `, which is not under ${LIMIT_MIB}`
    console.log(`${transfer.title}: grew from ${beforeMiB.toFixed(0)} MiB by ${growth.toFixed(1)} MiB${verdict}`)
    if (verdict) process.exitCode = 1
  }
}

try {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { database: { type: 'string' }, help: { type: 'boolean' } },
  })
  if (values.help) console.log(usage)
  else await run(positionals, values.database)
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
