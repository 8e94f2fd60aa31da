import { compared, measure, type Sample } from './measure.js'
import type { Options } from './options.js'
import type { Scenario } from './scenario.js'
import { ratio, spread, type Spread } from './stats.js'

export interface Result {
  name: string
  medians: Sample
  ratios: Record<string, Spread>
  samples: Sample[]
}

function column(samples: Sample[], figure: string): number[] {
  return samples.map((sample) => sample[figure] ?? NaN)
}

function summarise(name: string, samples: Sample[], baseline: Sample[], figures: string[]): Result {
  const medians = Object.keys(samples[0] ?? {}).map(
    (figure) => [figure, spread(column(samples, figure)).median] as const,
  )
  const ratios = figures.map((figure) => [figure, ratio(column(samples, figure), column(baseline, figure))] as const)
  return { name, medians: Object.fromEntries(medians), ratios: Object.fromEntries(ratios), samples }
}

/** Measures every contender in interleaved rounds. The baseline runs twice: its ratio to itself is the noise. */
export async function compare(topic: string, scenario: Scenario, options: Options): Promise<Result[]> {
  const [first, ...others] = scenario.contenders
  const baseline = { name: first.name, contender: first, samples: [] as Sample[] }
  const entries = [
    baseline,
    ...others.map((contender) => ({ name: contender.name, contender, samples: [] as Sample[] })),
    { name: `${first.name} again (noise)`, contender: first, samples: [] as Sample[] },
  ]
  const figures = compared[scenario.measures]

  for (let round = 0; round < options.rounds; round++) {
    // The order rotates, so that no contender always runs first.
    const shift = round % entries.length
    for (const { name, contender, samples } of [...entries.slice(shift), ...entries.slice(0, shift)]) {
      process.stderr.write(`  round ${round + 1}/${options.rounds}, ${name}: `)
      const sample = await measure(topic, scenario, contender, options)
      process.stderr.write(`${sample[figures[0]]?.toFixed(0)} ${figures[0]}\n`)
      samples.push(sample)
    }
  }
  return entries.map(({ name, samples }) => summarise(name, samples, baseline.samples, figures))
}
