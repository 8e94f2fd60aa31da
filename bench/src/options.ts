import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import type { GeneratorName } from './load/send.js'
import { isInstalled } from './machine.js'

export interface Options {
  /** Names of scenarios or topics. None means all. */
  names: string[]
  rounds: number
  seconds: number
  warmup: number
  connections: number
  generator: GeneratorName
  out: string
  profile: boolean
  help: boolean
}

export const usage = `Usage: npm run bench -- [scenario or topic ...] [options]

  --rounds N        fresh processes for each contender (7)
  --seconds N       of measured load for each contender in a round (1)
  --warmup N        seconds of load before that (2)
  --connections N   (50)
  --generator NAME  wrk or autocannon (wrk, if installed)
  --out FOLDER      for the results, as JSON and as an SVG chart (bench/results)
  --profile         write a CPU profile of each contender's last round there too`

function wholeNumber(name: string, text: string, least: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text)
  throw new Error(`--${name} takes a whole number from ${least} up, not "${text}".`)
}

export function parseOptions(args: string[]): Options {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      rounds: { type: 'string', default: '7' },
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
  return {
    ...values,
    generator,
    names: positionals,
    rounds: wholeNumber('rounds', values.rounds, 1),
    seconds: wholeNumber('seconds', values.seconds, 1),
    warmup: wholeNumber('warmup', values.warmup, 0),
    connections: wholeNumber('connections', values.connections, 1),
  }
}
