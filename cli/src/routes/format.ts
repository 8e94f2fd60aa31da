import type { FlightRow, Report, Row } from './job.js'

type Column<Item> = readonly [title: string, cell: (item: Item) => string]

const METHODS: Column<Row> = ['Methods', (row) => row.methods.join('|')]
const PATTERN: Column<Row> = ['Pattern', (row) => row.pattern]
const PARAMETERS: Column<Row> = ['Parameters', ({ params = {} }) => parametersOf(params)]
const DECLARED: Column<Row> = ['Declared', ({ file, line }) => (file === null ? 'unknown' : `${file}:${line}`)]

const FLIGHT_COLUMNS: readonly Column<FlightRow>[] = [
  ['#', (row) => String(row.order)],
  METHODS,
  PATTERN,
  PARAMETERS,
  ['Alias', (row) => row.alias ?? ''],
  ['Middleware', (row) => row.middleware.join(', ')],
  ['Hooks', hooksOf],
  DECLARED,
  ['Notes', (row) => [...obstaclesOf(row), ...conditionsOf(row)].join('; ')],
]
const NATIVE_COLUMNS: readonly Column<Row>[] = [
  METHODS,
  PATTERN,
  PARAMETERS,
  ['Hooks', hooksOf],
  DECLARED,
  ['Notes', (row) => conditionsOf(row).join('; ')],
]

export function formatReport({ request, routes, native }: Report): string {
  const flightTable = table(FLIGHT_COLUMNS, routes)
  const nativeTable = table(NATIVE_COLUMNS, native)
  if (request === undefined) {
    const ours =
      routes.length > 0 ? `Flight routes, in the order tried:\n\n${flightTable}` : 'There are no Flight routes.'
    return native.length > 0 ? `${ours}\n\nNative Fastify routes:\n\n${nativeTable}` : ours
  }

  const asked = `${request.method} ${request.url}`
  if (native.length > 0) return `${asked} goes to a native Fastify route:\n\n${nativeTable}`
  if (routes.length === 0) return `No route matches ${asked}.`
  const lead = routes.length === 1 ? 'this route' : 'the first of these routes, and to the next if that one passes'
  return `${asked} goes to ${lead}:\n\n${flightTable}`
}

/** Columns that no row fills are left out. */
function table<Item>(columns: readonly Column<Item>[], items: readonly Item[]): string {
  const filled = columns
    .map(([title, cell]) => [title, ...items.map(cell)])
    .filter((cells) => cells.slice(1).some((cell) => cell !== ''))
    .map((cells) => {
      const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0)
      return cells.map((cell) => cell.padEnd(width))
    })
  const lineAt = (index: number): string => filled.map((cells) => cells[index]).join('  ')
  return Array.from({ length: items.length + 1 }, (_, index) => lineAt(index).trimEnd()).join('\n')
}

function parametersOf(params: object): string {
  return Object.entries(params)
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
    .join(' ')
}

function hooksOf({ hooks }: Row): string {
  return Object.entries(hooks)
    .map(([hook, names]) => `${hook}: ${names.join(', ')}`)
    .join('; ')
}

function obstaclesOf({ hiddenBy, tiesWith }: FlightRow): string[] {
  return [
    ...(hiddenBy === null ? [] : [`hidden by #${hiddenBy}`]),
    ...(tiesWith === null ? [] : [`hidden by the native ${tiesWith}`]),
  ]
}

function conditionsOf({ webSocket, constraints }: Row): string[] {
  return [...(webSocket ? ['WebSocket'] : []), ...Object.entries(constraints).map((pair) => pair.join(' '))]
}
