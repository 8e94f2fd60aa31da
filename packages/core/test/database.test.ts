import { spawnSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { Database } from '@fastify-flight/core/db'
import t from 'tap'
import { manifest, root } from '../../../test/support/repo.js'
import { freePort } from '../../../test/support/servers.js'
import { ask, build } from './support/app.js'
import { querySuite } from './support/database-queries.js'
import { transactionSuite } from './support/database-transactions.js'
import { add, code, needsMariadb, needsPostgres, numbers, open } from './support/databases.js'
import { startMariadb, startPostgres, titles, withPosts } from './support/databases.js'

// Neither UTC nor the servers' zone, so that a date which depends on either shows.
process.env.TZ = 'America/New_York'

const scratch = mkdtempSync(join(tmpdir(), 'fastify-flight-db-'))
t.teardown(() => rmSync(scratch, { recursive: true, force: true }))

function sharedSuite(t, url) {
  querySuite(t, url)
  transactionSuite(t, url)
}

function serverSuite(t, server) {
  sharedSuite(t, server.url)

  t.test('a restart fails the open transaction and stream, and the next query works', async (t) => {
    const db = await withPosts(t, server.url)
    await Promise.all(['a', 'b', 'c', 'd'].map((title) => add(db, title)))
    const rows = db.stream(numbers(9))
    await rows.next()
    const interrupted = db.transaction(async (tx) => {
      await add(tx, 'lost')
      await server.restart()
      await add(tx, 'lost too')
    })
    await t.rejects(interrupted, code('CONNECTION_LOST'))
    t.strictSame(await titles(db), ['a', 'b', 'c', 'd'])
    const rest = async () => {
      while (!(await rows.next()).done);
    }
    await t.rejects(rest(), code('CONNECTION_LOST'))
  })

  t.test('a failed login does not show the password', async (t) => {
    const url = Object.assign(new URL(server.url), { username: 'hunter2', password: 'hunter2' })
    const db = open(t, url.href)
    const error = await db.fetchField('SELECT 1').catch((error) => error)
    t.match(error, code('CONNECTION_FAILED'))
    t.notMatch(inspect([error, db], { depth: null, showHidden: true }), 'hunter2')
  })
}

t.test('SQLite in memory', async (t) => sharedSuite(t, 'sqlite::memory:'))

t.test('SQLite in a file', async (t) => {
  const url = `sqlite:${join(scratch, 'test.db')}`
  sharedSuite(t, url)

  t.test('an open stream holds up no other call', async (t) => {
    const db = await withPosts(t, url)
    await add(db, 'a')
    for await (const _ of db.stream(`${numbers(4)}, posts`)) {
      await add(db, 'b')
      break
    }
    t.strictSame(await titles(db), ['a', 'b'])
  })

  t.test("a write waits for another connection's lock, up to waitTimeout", async (t) => {
    const db = await withPosts(t, url)
    const [patient, hasty] = [open(t, url), open(t, url, { waitTimeout: 0.05 })]
    const { waiting } = await db.transaction(async () => {
      const waiting = add(patient, 'a')
      await t.rejects(add(hasty, 'x'), { ...code('TIMEOUT'), message: /locked/ })
      return { waiting }
    })
    await waiting
    await hasty.transaction((tx) => add(tx, 'b'))
    t.strictSame(await titles(db), ['a', 'b'])
  })
})

t.test('PostgreSQL', needsPostgres(), async (t) => {
  const server = await startPostgres()
  t.teardown(() => server.stop())
  serverSuite(t, server)

  t.test('casts, dollar quotes, slices and JSON operators work beside placeholders', async (t) => {
    const sql = `SELECT :n::int AS n, $a$ :x ? $a$ AS d, E'\\' :x' AS e, '{"k":1}'::jsonb ?? :key AS has,
      (ARRAY[1, 2]::bigint[])[1:1] AS slice`
    const row = await open(t, server.url).fetchRow(sql, { n: 1, key: 'k' })
    t.strictSame(row, { n: 1, d: ' :x ? ', e: "' :x", has: true, slice: [1] })
  })
})

t.test('MariaDB', needsMariadb(), async (t) => {
  const server = await startMariadb()
  t.teardown(() => server.stop())
  serverSuite(t, server)

  t.test('statements are prepared on the server, and only so many are kept', async (t) => {
    const db = open(t, server.url, { poolSize: 1 })
    for (let n = 0; n < 300; n++) await db.fetchField(`SELECT ? + ${n}`, [1])
    const status = await db.fetchRow("SHOW GLOBAL STATUS LIKE 'Prepared_stmt_count'")
    t.ok(Number(status?.Value) >= 100 && Number(status?.Value) <= 101, inspect(status))
  })
})

t.test('a registered database serves routes and closes with the server', async (t) => {
  const app: any = await build(t)
  app.flight.register('db', Database, ['sqlite::memory:'])
  app.flight.get('/@word', (ctx, word) => ctx.db().fetchRow('SELECT ? AS word', [word]))
  t.equal(await ask(app, 'GET /hi'), '200 {"word":"hi"}')
  const db = app.flight.db()
  await app.close()
  await t.rejects(db.fetchField('SELECT 1'), code('CLOSED'))
})

t.test('bad URLs and options are refused at once, without the password', async (t) => {
  for (const url of ['oracle://a:hunter2@h', 'mysql://a:hunter2/x@h', 'postgres://a:1/hunter2@h', 'sqlite:', 'a.db']) {
    t.notMatch(inspect(t.throws(() => new Database(url), code('BAD_URL'))), 'hunter2')
  }
  t.throws(() => open(t, 'sqlite::memory:', { poolsize: 1 }), { code: 'FLIGHT_OPTION_UNKNOWN' })
  t.throws(() => open(t, 'sqlite::memory:', { poolSize: 0 }), { code: 'FLIGHT_BAD_ARGUMENT' })
})

t.test('a database that cannot be reached fails each call, and gives its turn back', async (t) => {
  const host = `a:b2c@127.0.0.1:${await freePort()}`
  for (const url of [`postgres://${host}`, `mysql://${host}`, `sqlite:${join(scratch, 'none', 'a.db')}`]) {
    const db = open(t, url, { poolSize: 1 })
    for (let round = 0; round < 2; round++) await t.rejects(db.fetchField('SELECT 1'), code('CONNECTION_FAILED'))
  }
})

t.test('a missing driver names the package to install', async (t) => {
  const project = join(scratch, 'project')
  for (const name of ['dist', 'package.json']) {
    cpSync(join(root, 'packages/core', name), join(project, name), { recursive: true })
  }
  mkdirSync(join(project, 'node_modules/@fastify'), { recursive: true })
  for (const name of Object.keys(manifest('packages/core').dependencies ?? {})) {
    const own = join(root, 'packages/core/node_modules', name)
    symlinkSync(existsSync(own) ? own : join(root, 'node_modules', name), join(project, 'node_modules', name))
  }
  const script = `import { Database } from './dist/db/index.js'
    for (const url of ['sqlite::memory:', 'postgres://127.0.0.1:1', 'mysql://127.0.0.1:1'])
      await new Database(url).fetchField('SELECT 1').catch((error) => console.log(error.code, error.message))`
  const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], { cwd: project, env: {} })
  const sqlite = process.getBuiltinModule('node:sqlite') ? [] : ['@photostructure/sqlite']
  for (const name of [...sqlite, 'pg', 'mysql2']) {
    t.match(String(stdout), new RegExp(`FLIGHT_DB_MISSING_DRIVER .*"npm install ${name}"`))
  }
})
