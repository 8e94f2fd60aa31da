import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import t from 'tap'
import { helperSuite } from './support/database-helpers.js'
import { querySuite } from './support/database-queries.js'
import { scriptSuite } from './support/database-scripts.js'
import { relay, serverSuite } from './support/database-servers.js'
import { transactionSuite } from './support/database-transactions.js'
import { valueSuite } from './support/database-values.js'
import {
  add,
  code,
  needsPostgres,
  open,
  startPostgres,
  table,
  titles,
  withOptions,
  withPosts,
} from './support/databases.js'

process.env.TZ = 'America/New_York'

t.test('PostgreSQL', needsPostgres(), async (t) => {
  const server = await startPostgres()
  const { url } = server
  const alone = new pg.Client(url)
  t.teardown(() => alone.end().finally(() => server.stop()))
  await alone.connect()

  for (const suite of [helperSuite, scriptSuite, serverSuite]) suite(t, url)
  valueSuite(t, url, (sql, values) => alone.query(sql, values))

  t.test("a column's name stays text, whatever it looks like, and the rows are pg's", async (t) => {
    const db = open(t, url)
    const names = ['__proto__', 'constructor', '0', 'a', 'a', '": process.exit(), "', '\\', '\n\u2028', '*/ ${x}', '😀']
    const columns = names.map((name, index) => `${index || 'NULL'} AS ${pg.escapeIdentifier(name)}`)
    for (const sql of [`SELECT ${columns.join(', ')}`, `SELECT ${columns.toReversed().join(', ')}`]) {
      const row = await db.fetchRow(sql)
      t.strictSame(Object.entries(row!), Object.entries((await alone.query(sql)).rows[0]))
      t.equal(Object.getPrototypeOf(row), Object.prototype)
    }
  })

  t.test('a boolean stays one in JSON, also in a domain and a stream', async (t) => {
    const db = open(t, url, { driver: pg })
    await db.runQuery('CREATE DOMAIN document AS jsonb')
    const sql = `SELECT jsonb_set('{}', '{on}', ?) AS a, ?::document AS b, ?::int AS c`
    const expected = { a: { on: false }, b: true, c: 1 }
    t.strictSame(await db.fetchRow(sql, [false, true, true]), expected)
    for await (const row of db.stream(sql, [false, true, true])) t.strictSame(row, expected)
  })

  t.test('an array is a value where the SQL takes one, and nowhere else', async (t) => {
    const db: any = await withPosts(t, url)
    await db.insert('posts', [{ title: 'a,"b' }, { title: 'c' }])
    const filter = 'SELECT id FROM posts WHERE :titles IS NULL OR title = ANY(:titles)'
    t.strictSame(await db.fetchColumn(filter, { titles: ['a,"b', 'x'] }), [1])
    t.strictSame(await db.fetchColumn(filter, { titles: [] }), [])
    for (const [sql, value] of [
      ['?::jsonb', []],
      ['?::text', ['a']],
      ['?::text[]', [{}]],
      ['?::text[]', ['\0']],
    ] as const) {
      await t.rejects(db.fetchField(`SELECT ${sql}`, [value]), code('BAD_VALUE'))
    }
  })

  t.test('dates are read whatever the DateStyle, and an overridden option gives a warning', async (t) => {
    const warnings = t.capture(process, 'emitWarning', () => {})
    const db = open(t, `${url}?options=${encodeURIComponent('-c DateStyle=German -c TimeZone=Europe/Paris')}`)
    t.match(warnings.args(), [[/"DateStyle"/], [/"TimeZone"/]])
    await db.runScript('SET DateStyle = SQL')
    t.strictSame(await db.fetchRow("SELECT timestamptz '2024-02-29 10:00Z' AS at, date '01.02.2024' AS day"), {
      at: new Date('2024-02-29T10:00Z'),
      day: '2024-02-01',
    })
    for (const date of [new Date('+012000-01-02T03:04Z'), new Date('-000500-01-02T03:04Z')]) {
      t.strictSame(await db.fetchField('SELECT ?::timestamptz', [date]), date)
    }
  })

  t.test('a socket URL connects', async (t) => {
    const folder = encodeURIComponent(
      (await alone.query('SHOW unix_socket_directories')).rows[0].unix_socket_directories,
    )
    for (const rest of [
      `/postgres?host=${folder}&port=${server.port}`,
      `:${server.port}/postgres?host=${folder}`,
      `${folder}:${server.port}/postgres`,
    ]) {
      t.equal(await open(t, `postgres://flight:secret@${rest}`).fetchField('SELECT inet_server_addr()'), null)
    }
  })

  t.test('a refused COPY FROM STDIN leaves the connection working', async (t) => {
    const db = await withPosts(t, url, { poolSize: 1 })
    await t.rejects(db.runQuery('COPY posts FROM STDIN'), { ...code('QUERY_FAILED'), message: /COPY/ })
    await t.rejects(
      db.transaction((tx) => tx.runQuery('COPY posts FROM STDIN')),
      code('QUERY_FAILED'),
    )
    t.strictSame(await titles(db), [])
  })

  t.test("a prepared statement follows a column's new type, and a statement that ran is not repeated", async (t) => {
    const db = open(t, url, { poolSize: 2 })
    await table(db, 'codes', 'code INT')
    const insertOnBoth = (code) => Promise.all([db.insert('codes', { code }), db.insert('codes', { code })])
    await insertOnBoth('1')
    await alone.query('ALTER TABLE codes ALTER code TYPE BIGINT')
    await insertOnBoth(2 ** 40)
    await db.transaction((tx) => tx.runQuery('ALTER TABLE codes ALTER code TYPE TEXT'))
    await insertOnBoth('007')
    t.strictSame(await db.fetchColumn('SELECT DISTINCT code FROM codes ORDER BY 1'), ['007', '1', String(2 ** 40)])

    await db.runQuery('CREATE SEQUENCE runs')
    await db.fetchField("SELECT 1 / (nextval('runs') * ?)", [1])
    await t.rejects(db.fetchField("SELECT 1 / (nextval('runs') * ?)", [0]), code('QUERY_FAILED'))
    t.equal(await db.fetchField('SELECT last_value FROM runs'), 2)
  })

  t.test('a statement that the server has lost, as behind a pooler, is prepared no more', async (t) => {
    const db = open(t, url, { poolSize: 1 })
    await db.runQuery(
      "CREATE FUNCTION lose() RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'DEALLOCATE ALL'; END $$",
    )
    await db.fetchField('SELECT 1')
    await db.fetchField('SELECT lose()')
    t.equal(await db.fetchField('SELECT 1'), 1)
    t.equal(await db.fetchField('SELECT COUNT(*) FROM pg_prepared_statements'), 0)
  })

  t.test('a setting that ends by itself costs no reset', async (t) => {
    let setUps = 0
    const db = open(t, url, { poolSize: 1, onConnect: () => setUps++ })
    await db.transaction((tx) =>
      tx.runScript("SET LOCAL app.a = 1; SELECT set_config('app.b', lower('B'), true), now()"),
    )
    t.equal(setUps, 1)
  })

  t.test('without prepared statements', async (t) => {
    withOptions(t, { prepare: false })
    querySuite(t, url)
  })

  t.test('with a pipeline', async (t) => {
    withOptions(t, { pipeline: true })
    await alone.query('DROP TABLE IF EXISTS kinds')
    for (const suite of [querySuite, transactionSuite]) suite(t, url)

    t.test('each caller gets its own answer or error, and transactions get their turn', async (t) => {
      const db = open(t, url, { poolSize: 2, waitTimeout: 30 })
      const ask = (n) =>
        db
          .fetchField(
            n % 11 === 0 ? 'SELECT nothing + ?' : 'SELECT 6000 / ?::int + ?::int',
            n % 11 === 0 ? [n] : [n % 7, n],
          )
          .catch((error) => error.code)
      const asked = Array.from({ length: 300 }, (_, n) => n)
      t.strictSame(
        await Promise.all(asked.map(ask)),
        asked.map((n) => (n % 11 === 0 || n % 7 === 0 ? 'FLIGHT_DB_QUERY_FAILED' : 6000 / (n % 7) + n)),
      )

      const state = { done: false }
      const load = asked.slice(0, 20).map(async () => {
        while (!state.done) await ask(1)
      })
      state.done = await db.transaction(() => true)
      await Promise.all(load)
    })

    t.test('a slow statement holds up none that finds a free connection', async (t) => {
      const db = open(t, url, { poolSize: 2 })
      await alone.query('SELECT pg_advisory_lock(1)')
      const slow = db.runQuery('SELECT pg_advisory_xact_lock(1)')
      for (let n = 0; n < 5; n++) t.equal(await db.fetchField('SELECT 1'), 1)
      await alone.query('SELECT pg_advisory_unlock(1)')
      await slow
    })

    t.test('statements that were cut off are not sent again', async (t) => {
      const link = await relay(t, url)
      const db = await withPosts(t, link.url, { poolSize: 1 })
      link.silence()
      const results = Promise.all(['a', 'b', 'c'].map((title) => add(db, title).catch((error) => error.code)))
      await sleep(50)
      link.cut()
      t.strictSame(await results, Array(3).fill('FLIGHT_DB_CONNECTION_LOST'))
      t.strictSame(await titles(db), [])
    })
  })
})
