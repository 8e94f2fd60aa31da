import type { Comparison, Outcome } from './compare.js'
import type { Spread } from './stats.js'

/** The first column goes to the left, and the others to the right. */
export function align(lines: string[][]): string {
  const width = (index: number): number => Math.max(...lines.map((line) => line[index]?.length ?? 0))
  return lines
    .map((line) => line.map((text, index) => (index ? text.padStart(width(index)) : text.padEnd(width(0)))).join('  '))
    .join('\n')
}

function formatSpread({ median, min, max }: Spread): string {
  return `${median.toFixed(3)} (${min.toFixed(2)}–${max.toFixed(2)})`
}

function comparisonRow(comparison: Comparison): string[] {
  const { ours, beside, figure, goal, reached } = comparison
  const verdict = goal === undefined ? [] : [`goal ${goal}`, reached ? 'reached' : 'MISSED']
  return [`${ours} / ${beside}`, figure, formatSpread(comparison), ...verdict]
}

/** Each contender's medians, and then the ratios. */
export function formatOutcome({ results, comparisons, noise }: Outcome): string {
  const medians = [
    ['', ...Object.keys(results[0]?.medians ?? {})],
    ...results.map(({ name, medians }) => [
      name,
      ...Object.values(medians).map((value) => value.toFixed(value < 100 ? 1 : 0)),
    ]),
  ]
  const ratios = [...comparisons.map(comparisonRow), ...noise.map((row) => ['noise', row.figure, formatSpread(row)])]
  return `${align(medians)}\n\n${align(ratios)}`
}
