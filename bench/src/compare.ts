import { lineUp } from './line-up.js'
import { measure, type Entrant, type Sample } from './measure.js'
import type { Options } from './options.js'
import type { Pair, Scenario } from './scenario.js'
import { ratio, spread, type Spread } from './stats.js'

export interface Result {
  name: string
  runtime: string
  medians: Sample
  samples: Sample[]
}

/** One figure of a contender over the same figure of another. */
export interface Comparison extends Pair, Spread {
  figure: string
  /** `undefined` where there is no goal. */
  reached: boolean | undefined
}

export interface Outcome {
  name: string
  title: string
  /** How long it took, without its set-up. */
  seconds: number
  results: Result[]
  comparisons: Comparison[]
  /** The first contender over a second process of itself. */
  noise: Comparison[]
}

export const RATE = 'req/s'
export const CPU_TIME = 'CPU µs/req'

const COMPARED: Record<Scenario['measures'], string[]> = {
  throughput: [RATE, CPU_TIME],
  startup: ['first answer ms', 'RSS MiB', 'heap MiB'],
}

function column(samples: Sample[], figure: string): number[] {
  return samples.map((sample) => sample[figure] ?? NaN)
}

function summarise({ name, runtime }: Entrant, samples: Sample[]): Result {
  const medians = Object.keys(samples[0] ?? {}).map((figure) => [figure, spread(column(samples, figure)).median])
  return { name, runtime: runtime.label, medians: Object.fromEntries(medians) as Sample, samples }
}

/** CPU time is there to settle small differences, and has no goal of its own. */
export function comparePair(results: Result[], pair: Pair, figure: string): Comparison {
  const { ours, goal, orFaster = [] } = pair
  const figuresOf = (name: string, wanted = figure): number[] => {
    const result = results.find((candidate) => candidate.name === name)
    if (result === undefined) throw new Error(`No contender is called "${name}".`)
    return column(result.samples, wanted)
  }
  const beside = orFaster.reduce(
    (fastest, peer) => (ratio(figuresOf(peer, RATE), figuresOf(fastest, RATE)).median > 1 ? peer : fastest),
    pair.beside,
  )
  const found = ratio(figuresOf(ours), figuresOf(beside))
  if (goal === undefined || figure === CPU_TIME) return { ours, beside, figure, ...found, reached: undefined }
  return {
    ours,
    beside,
    figure,
    ...found,
    goal,
    reached: figure === RATE ? found.median >= goal : found.median <= goal,
  }
}

/** Measures every contender in interleaved rounds. The first runs twice: its ratio to itself is the noise. */
export async function compare(topic: string, scenario: Scenario, options: Options): Promise<Outcome> {
  const began = performance.now()
  const { entrants, pairs } = await lineUp(topic, scenario, options)
  const first = entrants[0]!
  const again = { ...first, name: `${first.name}, again` }
  const entries = [...entrants, ...(options.noise ? [again] : [])].map((entrant) => ({
    entrant,
    samples: [] as Sample[],
  }))
  const figures = COMPARED[scenario.measures]

  for (let round = 0; round < options.rounds; round++) {
    process.stderr.write(`  round ${round + 1}/${options.rounds}, ${figures[0]}: `)
    // The order rotates, so that no contender always runs first.
    const shift = round % entries.length
    const order = [...entries.slice(shift), ...entries.slice(0, shift)]
    const samples = await measure({ topic, scenario, entrants: order.map(({ entrant }) => entrant), options })
    for (const [index, entry] of order.entries()) entry.samples.push(samples[index]!)
    process.stderr.write(`${entries.map((entry) => entry.samples[round]![figures[0]!]!.toFixed(0)).join('  ')}\n`)
  }

  const results = entries.map(({ entrant, samples }) => summarise(entrant, samples))
  const ratiosOf = (pair: Pair): Comparison[] => figures.map((figure) => comparePair(results, pair, figure))
  return {
    name: scenario.name,
    title: scenario.title,
    seconds: Math.round((performance.now() - began) / 1000),
    results,
    comparisons: pairs.flatMap(ratiosOf),
    noise: options.noise ? ratiosOf({ ours: again.name, beside: first.name }) : [],
  }
}
