import { CPU_TIME, RATE, type Comparison, type Outcome } from './compare.js'

const WIDTH = 920
const ROW = 20
const TOP = 84
/** The plot's left and right edges, and the ratios that they stand for. The scale is logarithmic. */
const LEFT = 430
const RIGHT = 860
const TICKS = [0.5, 0.7, 1, 1.5, 2, 3, 5]
const COLOURS = {
  reached: '#1a7f37',
  missed: '#cf222e',
  ahead: '#0969da',
  scale: '#6e7781',
  grid: '#d0d7de',
  ink: '#1f2328',
}

function xOf(ratio: number): number {
  const share = Math.log(ratio / TICKS[0]!) / Math.log(TICKS.at(-1)! / TICKS[0]!)
  return Math.round(10 * (LEFT + (RIGHT - LEFT) * Math.min(Math.max(share, 0), 1))) / 10
}

function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`)
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escaped}</text>`
}

function line(x1: number, y1: number, x2: number, y2: number, colour: string, width = 1): string {
  return `<line x1="${x1}" y1="${y1}" x2="${x2}" y2="${y2}" stroke="${colour}" stroke-width="${width}"/>`
}

function row({ ours, beside, figure, median, min, max, goal, reached }: Comparison, y: number): string[] {
  const isAhead = figure === RATE ? median > 1 : median < 1
  const colour = COLOURS[reached === undefined ? (isAhead ? 'ahead' : 'scale') : reached ? 'reached' : 'missed']
  const [from, to] = [xOf(Math.min(median, 1)), xOf(Math.max(median, 1))]
  const cost = figure === RATE ? '' : `: ${figure}, lower is better`
  return [
    text(28, y + 4, `${ours} / ${beside}${cost}`),
    `<rect x="${from}" y="${y - 6}" width="${Math.max(to - from, 1).toFixed(1)}" height="12" fill="${colour}" opacity="0.55"/>`,
    line(xOf(min), y, xOf(max), y, COLOURS.ink),
    goal === undefined ? '' : line(xOf(goal), y - 8, xOf(goal), y + 8, COLOURS.ink, 2),
    text(WIDTH - 16, y + 4, median.toFixed(2), `text-anchor="end" font-weight="bold" fill="${colour}"`),
  ]
}

/** Goals are for whoever works on the code, and mean nothing to whoever reads the manual. */
export function withoutGoals(outcome: Outcome): Outcome {
  return {
    ...outcome,
    comparisons: outcome.comparisons.map((one) => ({ ...one, goal: undefined, reached: undefined })),
  }
}

/** A bar for each ratio, from 1 to its median. */
export function drawChart(outcomes: Outcome[], caption: string): string {
  const rows: string[] = []
  let y = TOP
  for (const { title, comparisons } of outcomes) {
    if (comparisons.length === 0) continue
    rows.push(text(16, (y += ROW + 4) + 4, title, 'font-weight="bold"'))
    for (const comparison of comparisons) if (comparison.figure !== CPU_TIME) rows.push(...row(comparison, (y += ROW)))
  }
  const height = y + ROW + 4
  const grid = TICKS.flatMap((tick) => [
    line(xOf(tick), TOP + 6, xOf(tick), height - 10, tick === 1 ? COLOURS.scale : COLOURS.grid),
    text(xOf(tick), TOP, `${tick}×`, 'text-anchor="middle"'),
  ])
  const hasGoals = outcomes.some(({ comparisons }) => comparisons.some(({ goal }) => goal !== undefined))
  const goals = hasGoals ? ' Tick: goal. Green reached it, red did not.' : ''
  const key = `Bar: median. Line: lowest to highest round. Blue is ahead, grey is behind.${goals}`
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img" font-family="system-ui, sans-serif" font-size="12" fill="${COLOURS.ink}">`,
    '<title>fastify-flight beside its peers</title>',
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(16, 26, 'Requests a second, as a ratio to each peer', 'font-size="16" font-weight="bold"'),
    text(16, 45, caption),
    text(16, 62, key),
    ...grid,
    ...rows.filter(Boolean),
    '</svg>\n',
  ].join('\n')
}
