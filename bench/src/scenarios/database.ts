// The four database tests of TechEmpower's Framework Benchmarks, on each database.
import type { Dialect } from '@fastify-flight/core/db'
import { onFastify, onFlight } from '../contenders.js'
import { missingServer, startDatabase } from '../database/servers.js'
import { onLibsql, onMysql2, onPg, onPostgresJs, ours } from '../database/stores.js'
import type { Fortune, OpenStore, Store, World } from '../database/stores.js'
import type { Contender, Pair, Scenario } from '../scenario.js'

interface Test {
  name: string
  title: string
  /** The schema of a JSON answer. Without one, the answer is HTML. */
  response?: object
  expected: string | RegExp
  turn?: number
  answer(store: Store): unknown
}

const WORLDS = 10_000
const QUERIES = 20
const HTML = 'text/html; charset=utf-8'
const EXTRA: Fortune = { id: 0, message: 'Added at request time.' }
const FORTUNES = Array.from({ length: 12 }, (_, index): Fortune => {
  const sayings = ['A <b>bold</b> plan & a "quiet" day', '千里の道も一歩から', 'Whoever measures twice ships once']
  return { id: index + 1, message: `${sayings[index % 3]}, part ${(index * 7) % 12}.` }
})

const randomId = (): number => 1 + Math.floor(Math.random() * WORLDS)
const escape = (text: string): string => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`)

function page(fortunes: Fortune[]): string {
  const sorted = [...fortunes, EXTRA].sort((a, b) => (a.message < b.message ? -1 : 1))
  const rows = sorted.map(({ id, message }) => `<tr><td>${id}</td><td>${escape(message)}</td></tr>`)
  return `<!DOCTYPE html><html><head><title>Fortunes</title></head><body><table>${rows.join('')}</table></body></html>`
}

const readWorlds = (store: Store): Promise<World[]> =>
  Promise.all(Array.from({ length: QUERIES }, () => store.world(randomId()) as Promise<World>))

const world = { type: 'object', properties: { id: { type: 'integer' }, randomNumber: { type: 'integer' } } }
const WORLD = '\\{"id":[1-9]\\d*,"randomNumber":[1-9]\\d*\\}'
// A request takes twenty times as long, and those that a turn leaves unanswered would count against the next contender.
const many = {
  response: { type: 'array', items: world },
  expected: new RegExp(`^\\[(?:${WORLD},?){${QUERIES}}\\]$`),
  turn: 1,
}

const TESTS: Test[] = [
  {
    name: 'single',
    title: 'One row by its key',
    response: world,
    expected: new RegExp(`^${WORLD}$`),
    answer: (store) => store.world(randomId()),
  },
  { name: 'queries', title: `${QUERIES} rows, a query each`, ...many, answer: readWorlds },
  {
    name: 'fortunes',
    title: 'Twelve rows, sorted into a page',
    expected: page(FORTUNES),
    answer: async (store) => page(await store.fortunes()),
  },
  {
    name: 'updates',
    title: `${QUERIES} rows read and updated`,
    ...many,
    async answer(store): Promise<World[]> {
      const worlds = (await readWorlds(store)).map(({ id }) => ({ id, randomNumber: randomId() }))
      await Promise.all(worlds.map((changed) => store.update(changed)))
      return worlds
    },
  },
]

const DATABASES: {
  dialect: Dialect
  title: string
  peers: Record<string, OpenStore>
  ours: Record<string, OpenStore>
  pairs: Pair[]
}[] = [
  {
    dialect: 'sqlite',
    title: 'SQLite',
    peers: { libsql: onLibsql },
    ours: { flight: ours() },
    pairs: [{ ours: 'flight', beside: 'libsql', goal: 1 }],
  },
  {
    dialect: 'postgres',
    title: 'PostgreSQL',
    peers: { pg: onPg, 'postgres.js': onPostgresJs },
    ours: { flight: ours(), 'flight, pipeline': ours({ pipeline: true }) },
    pairs: [
      { ours: 'flight', beside: 'pg', goal: 0.95 },
      { ours: 'flight', beside: 'postgres.js' },
      { ours: 'flight, pipeline', beside: 'postgres.js', goal: 0.95 },
    ],
  },
  {
    dialect: 'mysql',
    title: 'MariaDB',
    peers: { mysql2: onMysql2 },
    ours: { flight: ours() },
    pairs: [{ ours: 'flight', beside: 'mysql2', goal: 0.95 }],
  },
]

/** The contenders are children of this process, and find the database's URL in their environment. */
async function setUp(dialect: Dialect): Promise<() => Promise<void>> {
  const { Database } = await import('@fastify-flight/core/db')
  const server = await startDatabase(dialect)
  const db = new Database((process.env.BENCH_DATABASE_URL = server.url))
  if (dialect === 'mysql') await db.runScript('ALTER DATABASE CHARACTER SET utf8mb4')
  await db.runScript(`
    CREATE TABLE world (id INTEGER PRIMARY KEY, random_number INTEGER NOT NULL);
    CREATE TABLE fortune (id INTEGER PRIMARY KEY, message VARCHAR(2048) NOT NULL)`)
  await db.insert(
    'world',
    Array.from({ length: WORLDS }, (_, index) => ({ id: index + 1, random_number: randomId() })),
  )
  await db.insert('fortune', FORTUNES)
  await db.close()
  return () => server.stop()
}

function contenderFor(test: Test, [name, open]: [string, OpenStore], isOurs: boolean): Contender {
  return (isOurs ? onFlight : onFastify)(async (app) => {
    const store = await open(process.env.BENCH_DATABASE_URL ?? '')
    const options = test.response ? { schema: { response: { 200: test.response } } } : {}
    if (isOurs && test.response) app.flight.get('/', options, () => test.answer(store))
    else if (isOurs) app.flight.get('/', async (ctx) => void ctx.write((await test.answer(store)) as string))
    else if (test.response) app.get('/', options, () => test.answer(store))
    else app.get('/', (_, reply) => (reply.type(HTML), test.answer(store)))
  }, name)
}

export const scenarios: Scenario[] = DATABASES.flatMap((database) => {
  const setUpDatabase = (): ReturnType<typeof setUp> => setUp(database.dialect)
  return TESTS.map((test): Scenario => ({
    name: `${database.dialect}-${test.name}`,
    title: `${test.title}, on ${database.title}`,
    measures: 'throughput',
    exchanges: [
      {
        path: '/',
        expect: { status: 200, body: test.expected, headers: test.response ? {} : { 'content-type': HTML } },
      },
    ],
    contenders: [
      ...Object.entries(database.peers).map((peer) => contenderFor(test, peer, false)),
      ...Object.entries(database.ours).map((one) => contenderFor(test, one, true)),
    ] as Scenario['contenders'],
    pairs: database.pairs,
    turn: test.turn,
    obstacle: () => missingServer(database.dialect),
    setUp: setUpDatabase,
  }))
})
