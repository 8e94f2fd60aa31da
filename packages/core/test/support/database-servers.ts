import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { add, code, numbers, open, table, titles, withPosts } from './databases.js'

/** A loopback relay to the test's server, whose open links can go silent or be cut. */
export async function relay(t, url) {
  const target = new URL(url)
  const port = Number(target.port)
  const sockets: Socket[] = []
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect(port, '127.0.0.1')
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}))
    near.pipe(far).pipe(near)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const cut = () => sockets.splice(0).forEach((socket) => socket.destroy())
  t.teardown(() => (cut(), void server.close()))
  target.port = String((server.address() as AddressInfo).port)
  return { url: target.href, cut, silence: () => sockets.forEach((socket) => socket.unpipe().pause()) }
}

export async function until(check) {
  while (!(await check())) await sleep(20)
}

/** What PostgreSQL and MySQL do alike, and SQLite has no need of. */
export function serverSuite(t, url) {
  const postgres = url.startsWith('postgres')
  const pause = postgres ? 'pg_sleep(100)::text' : 'SLEEP(100)'

  t.test('queryTimeout stops a read, a write and a stream on the server, but not a slow reader', async (t) => {
    const watcher = await withPosts(t, url)
    const db = open(t, url, { poolSize: 1, queryTimeout: 0.4 })
    await add(watcher, 'a')
    const late = { ...code('QUERY_TIMEOUT'), statusCode: 503 }
    await t.rejects(db.fetchField(`SELECT ${pause}`), late)
    await t.rejects(
      db.transaction((tx) => tx.runQuery(`UPDATE posts SET title = ${pause}`)),
      late,
    )
    await t.rejects(db.stream(`SELECT ${pause}`).next(), late)
    const running = postgres
      ? "pg_stat_activity WHERE wait_event = 'PgSleep'"
      : "information_schema.PROCESSLIST WHERE STATE = 'User sleep'"
    await until(async () => (await watcher.fetchField(`SELECT COUNT(*) FROM ${running}`)) === 0)
    let count = 0
    for await (const _ of db.stream(numbers(3))) if (count++ === 0) await sleep(500)
    t.equal(count, 1000)
    t.strictSame(await titles(db), ['a'])
  })

  t.test('a silent link holds up neither close() nor a statement with a queryTimeout', async (t) => {
    const link = await relay(t, url)
    const [idle, limited] = [open(t, link.url), open(t, link.url, { poolSize: 1, queryTimeout: 0.4 })]
    for (const db of [idle, limited]) await db.fetchField('SELECT 1')
    link.silence()
    await t.rejects(limited.fetchField('SELECT 1'), code('QUERY_TIMEOUT'))
    await idle.close()
    t.equal(await limited.fetchField('SELECT 1'), 1)
  })

  t.test('a connection that the server has ended is not handed to the next in line', async (t) => {
    const db = open(t, url, { poolSize: 1 })
    const ending = db.runQuery(postgres ? 'SELECT pg_terminate_backend(pg_backend_pid())' : 'KILL CONNECTION_ID()')
    const next = db.fetchField('SELECT 1')
    await t.rejects(ending, code('CONNECTION_LOST'))
    t.equal(await next, 1)
  })

  t.test('a deadlock has its own code', async (t) => {
    const db = await withPosts(t, url)
    await db.insert('posts', [{ title: 'a' }, { title: 'b' }])
    let holding = 0
    const lock = (tx, id) => tx.fetchAll('SELECT * FROM posts WHERE id = ? FOR UPDATE', [id])
    const cross = (first, second) =>
      db.transaction(async (tx) => {
        await lock(tx, first)
        holding++
        await until(() => holding === 2)
        await lock(tx, second)
      })
    const codes = await Promise.all([cross(1, 2), cross(2, 1)].map((done) => done.catch((error) => error.code)))
    t.strictSame(codes.filter(Boolean), ['FLIGHT_DB_DEADLOCK'])
  })

  t.test('the isolation decides what a transaction sees, and ends with it', async (t) => {
    const other = await withPosts(t, url)
    const db = open(t, url, { poolSize: 1 })
    const seesOthers = (isolation?) =>
      db.transaction(
        async (tx) => {
          const before = await titles(tx)
          await add(other, `n${before.length}`)
          return (await titles(tx)).length > before.length
        },
        { isolation },
      )
    const seen: boolean[] = []
    for (const isolation of ['repeatable read', undefined, 'read committed', undefined])
      seen.push(await seesOthers(isolation))
    t.strictSame(seen, [false, postgres, true, postgres])
  })

  t.test('what a function sets in a transaction ends with it too', async (t) => {
    const db = open(t, url, { poolSize: 1 })
    const [body, get] = postgres
      ? ["RETURN set_config('app.user', 'ann', false)", "SELECT NULLIF(current_setting('app.user', true), '')"]
      : ["RETURN @user := 'ann'", 'SELECT @user']
    await db.runQuery(`CREATE OR REPLACE FUNCTION log_in() RETURNS TEXT ${body}`)
    for (const sql of ['SELECT log_in()', body.replace('RETURN', 'SELECT')]) {
      await db.transaction(async (tx) => (await tx.runQuery(sql), t.equal(await tx.fetchField(get), 'ann')))
      t.equal(await db.fetchField(get), null)
    }
  })

  t.test('a connection keeps 100 prepared statements, or none with prepare: false', async (t) => {
    await table(open(t, url), 'counted', 'n INT')
    const kept = async (db) => {
      for (let n = 0; n < 130; n++) await db.fetchAll(`SELECT n + ${n} FROM counted WHERE n = ?`, [1])
      if (postgres) return db.fetchField('SELECT COUNT(*) - 1 FROM pg_prepared_statements')
      const status = await db.fetchPairs("SHOW SESSION STATUS LIKE 'Com_stmt_%'")
      return status.get('Com_stmt_prepare') - status.get('Com_stmt_close') - 1
    }
    t.ok([99, 100].includes(await kept(open(t, url, { poolSize: 1 }))))
    t.ok((await kept(open(t, url, { poolSize: 1, prepare: false }))) <= 0)
  })
}
