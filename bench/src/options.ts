import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import type { GeneratorName } from './load/send.js'
import { isInstalled } from './machine.js'
import { BUN_VERSION, RUNTIME_NAME } from './runtimes.js'
import { wholeNumber } from './whole-number.js'

export interface Options {
  /** Names of scenarios or topics. None means all. */
  names: string[]
  rounds: number
  seconds: number
  warmup: number
  connections: number
  generator: GeneratorName
  runtime: string
  /** The folder of another built checkout. */
  against: string | undefined
  quick: boolean
  peers: boolean
  noise: boolean
  goals: boolean
  out: string
  profile: boolean
  help: boolean
}

/** What `--quick` runs, unless scenarios are named. */
const HEADLINES = ['api', 'site']

export const usage = `Usage: npm run bench -- [scenario or topic ...] [options]

  --quick           the headline rows (${HEADLINES.join(', ')}) in 3 rounds, without the noise and the extra stacks
  --runtime NAME    for the servers: node (this one), or from npm node@24 or bun (${BUN_VERSION})
  --against FOLDER  also run each of ours on the packages of another built checkout
  --no-peers        run only ours
  --no-noise        do not run the first contender a second time
  --goals           mark the goals in the chart
  --rounds N        fresh processes for each contender (7)
  --seconds N       of measured load for each contender in a round (1)
  --warmup N        seconds of load before that (2)
  --connections N   (50)
  --generator NAME  wrk or autocannon (wrk, if installed)
  --out FOLDER      for the results, as JSON and as an SVG chart (bench/results)
  --profile         write a CPU profile of each contender's last round there too`

export function parseOptions(args: string[]): Options {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      quick: { type: 'boolean', default: false },
      runtime: { type: 'string', default: 'node' },
      against: { type: 'string' },
      'no-peers': { type: 'boolean', default: false },
      'no-noise': { type: 'boolean', default: false },
      goals: { type: 'boolean', default: false },
      rounds: { type: 'string' },
      seconds: { type: 'string', default: '1' },
      warmup: { type: 'string', default: '2' },
      connections: { type: 'string', default: '50' },
      generator: { type: 'string', default: isInstalled('wrk') ? 'wrk' : 'autocannon' },
      out: { type: 'string', default: fileURLToPath(new URL('../results', import.meta.url)) },
      profile: { type: 'boolean', default: false },
      help: { type: 'boolean', default: false },
    },
  })
  const { generator } = values
  if (generator !== 'wrk' && generator !== 'autocannon') {
    throw new Error(`--generator takes wrk or autocannon, not "${generator}".`)
  }
  if (!RUNTIME_NAME.test(values.runtime)) {
    throw new Error(`--runtime takes node or bun, with or without a version as in node@24, not "${values.runtime}".`)
  }
  return {
    ...values,
    generator,
    names: values.quick && positionals.length === 0 ? HEADLINES : positionals,
    against: values.against,
    peers: !values['no-peers'],
    noise: !values['no-noise'] && !values.quick,
    rounds: wholeNumber('rounds', values.rounds ?? (values.quick ? '3' : '7'), 1),
    seconds: wholeNumber('seconds', values.seconds, 1),
    warmup: wholeNumber('warmup', values.warmup, 0),
    connections: wholeNumber('connections', values.connections, 1),
  }
}
