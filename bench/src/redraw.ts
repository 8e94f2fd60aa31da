// Draws the manual's chart from the results of one or more runs. Of two results for a scenario, the later file's counts.
import { readFileSync, writeFileSync } from 'node:fs'
import { drawChart, withoutGoals } from './chart.js'
import type { Outcome } from './compare.js'

const CHART = new URL('../../docs/performance.svg', import.meta.url)

const runs = process.argv
  .slice(2)
  .map((file) => JSON.parse(readFileSync(file, 'utf8')) as { caption: string; scenarios: Outcome[] })
if (runs[0] === undefined) {
  console.error('Usage: node bench/dist/redraw.js bench/results/<run>.json ...')
  process.exit(1)
}
const outcomes = new Map(runs.flatMap(({ scenarios }) => scenarios).map((outcome) => [outcome.name, outcome]))
writeFileSync(CHART, drawChart([...outcomes.values()].map(withoutGoals), runs[0].caption))
console.log(`Drew ${outcomes.size} scenarios in docs/performance.svg`)
