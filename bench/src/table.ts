import type { Result } from './compare.js'

function cells({ name, ratios, medians }: Result): [heading: string, text: string][] {
  return [
    ['', name],
    ...Object.entries(ratios).map(([figure, { median, min, max }]): [string, string] => [
      `${figure} ratio`,
      `${median.toFixed(3)} (${min.toFixed(2)}–${max.toFixed(2)})`,
    ]),
    ...Object.entries(medians).map(([figure, value]): [string, string] => [figure, value.toFixed(value < 100 ? 1 : 0)]),
  ]
}

export function formatTable(results: Result[]): string {
  const rows = results.map(cells)
  const headings = rows[0]?.map(([heading]) => heading) ?? []
  const lines = [headings, ...rows.map((row) => row.map(([, text]) => text))]
  const width = (index: number): number => Math.max(...lines.map((line) => line[index]?.length ?? 0))
  return lines
    .map((line) => line.map((text, index) => (index ? text.padStart(width(index)) : text.padEnd(width(0)))).join('  '))
    .join('\n')
}
