// Who runs in a scenario, on what, and which of them are compared.
import { basename, resolve } from 'node:path'
import { serveFrom } from './checkout.js'
import { tryOut, type Entrant } from './measure.js'
import type { Options } from './options.js'
import { findRuntime } from './runtimes.js'
import type { Contender, Pair, Scenario } from './scenario.js'

export interface LineUp {
  entrants: Entrant[]
  pairs: Pair[]
}

let otherScript: string | undefined

function isOurs({ name }: Contender, { pairs }: Scenario): boolean {
  return name.startsWith('flight') || pairs.some(({ ours }) => ours === name)
}

export async function lineUp(topic: string, scenario: Scenario, options: Options): Promise<LineUp> {
  const entrants = scenario.contenders
    .filter((contender) => options.peers || isOurs(contender, scenario))
    .filter(({ isExtra }) => !(options.quick && isExtra))
    .map((contender): Entrant => {
      return { name: contender.name, contender, runtime: findRuntime(contender.runtime ?? options.runtime) }
    })
  const runs = (wanted: string): boolean => entrants.some(({ name }) => name === wanted)
  const pairs = scenario.pairs.filter(({ ours, beside }) => runs(ours) && runs(beside))
  if (options.against === undefined) return { entrants, pairs }

  otherScript ??= serveFrom(options.against)
  for (const ours of entrants.filter(({ contender }) => isOurs(contender, scenario))) {
    const other = { ...ours, name: `${ours.name} (${basename(resolve(options.against))})`, script: otherScript }
    const fault = await tryOut({ topic, scenario, options }, other)
    if (fault === undefined) {
      entrants.push(other)
      pairs.push({ ours: ours.name, beside: other.name })
    } else {
      console.log(`Left out: ${other.name}. ${fault}`)
    }
  }
  return { entrants, pairs }
}
