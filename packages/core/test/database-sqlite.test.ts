import { spawnSync } from 'node:child_process'
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { Database } from '@fastify-flight/core/db'
import * as photostructure from '@photostructure/sqlite'
import { buildSync } from 'esbuild'
import Libsql from 'libsql'
import t from 'tap'
import { root } from '../../../test/support/repo.js'
import { ask, build } from './support/app.js'
import { helperSuite } from './support/database-helpers.js'
import { querySuite } from './support/database-queries.js'
import { scriptSuite } from './support/database-scripts.js'
import { transactionSuite } from './support/database-transactions.js'
import { valueSuite } from './support/database-values.js'
import { add, code, numbers, open, table, titles, withOptions, withPosts } from './support/databases.js'

process.env.TZ = 'America/New_York'
setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

const scratch = mkdtempSync(join(tmpdir(), 'fastify-flight-sqlite-'))
t.teardown(() => rmSync(scratch, { recursive: true, force: true }))
let files = 0
const newFile = () => join(scratch, `${files++}.db`)

const builtIn: any = process.getBuiltinModule('node:sqlite')
const drivers = { ...(builtIn && { 'node:sqlite': builtIn }), '@photostructure/sqlite': photostructure, libsql: Libsql }

for (const [name, driver] of Object.entries<any>(drivers)) {
  t.test(name, async (t) => {
    withOptions(t, { driver })
    const path = newFile()
    const url = `sqlite:${path}`
    for (const suite of [querySuite, transactionSuite, helperSuite, scriptSuite]) suite(t, url)
    transactionSuite(t, 'sqlite::memory:')

    t.test('inserts leave changes() and PRAGMA temp_store alone', async (t) => {
      const db = await withPosts(t, 'sqlite::memory:')
      await db.runQuery('PRAGMA temp_store = MEMORY')
      t.strictSame(await add(db, 'a'), { rowCount: 1, lastInsertId: 1 })
      await db.runQuery('UPDATE posts SET id = 0 WHERE id = 9')
      await db.runQuery("INSERT INTO posts (title) SELECT 'b' WHERE changes() = 0 ON CONFLICT DO UPDATE SET id = id")
      t.strictSame(await titles(db), ['a', 'b'])
      t.equal(await db.fetchField('PRAGMA temp_store'), 2)
    })

    t.test("an insert gives its own id or none, even where it equals the last one's", async (t) => {
      const db = await withPosts(t, 'sqlite::memory:')
      await db.runScript(
        'CREATE TABLE "a b" (k UNIQUE); CREATE TABLE c (k UNIQUE); CREATE TABLE bare (k PRIMARY KEY) WITHOUT ROWID',
      )
      const idOf = async (sql) => (await db.runQuery(sql)).lastInsertId
      const upsert = (into) => idOf(`INSERT INTO ${into} VALUES (1) ON CONFLICT DO UPDATE SET k = 1`)
      t.strictSame([await idOf('INSERT INTO posts DEFAULT VALUES'), await idOf('INSERT INTO c VALUES (1)')], [1, 1])
      t.strictSame([await upsert('main."a b"'), await upsert('main."a b"')], [1, undefined])
      t.strictSame([await idOf('INSERT INTO posts DEFAULT VALUES'), await upsert('c')], [2, undefined])
      t.strictSame([await idOf('INSERT INTO bare VALUES (2)'), await upsert('bare')], [undefined, undefined])
    })

    t.test('a statement that waited for the lock runs to its end, and frees the file', async (t) => {
      const url = `sqlite:${newFile()}`
      const [db, other] = [await withPosts(t, url), open(t, url)]
      await other.fetchField('SELECT 1')
      const returning = "INSERT INTO posts (title) VALUES ('a'), ('b') RETURNING id"
      for (const sql of [
        'PRAGMA user_version = 3',
        returning,
        "UPDATE posts SET title = title || '!'",
        'CREATE TABLE more (a)',
        'VACUUM',
      ]) {
        const { waiting } = await db.transaction(async () => {
          const waiting = other.fetchRow(sql)
          await new Promise((resolve) => setTimeout(resolve, 20))
          return { waiting }
        })
        await waiting
        await other.transaction((tx) => tx.runQuery('UPDATE posts SET id = id'))
      }
      t.equal(await db.fetchField('PRAGMA user_version'), 3)
      t.strictSame(await titles(db), ['a!', 'b!'])
    })

    t.test('PRAGMA incremental_vacuum frees every page', async (t) => {
      const db = open(t, 'sqlite::memory:')
      await db.runScript(
        'PRAGMA auto_vacuum = INCREMENTAL; VACUUM; CREATE TABLE big AS SELECT zeroblob(99999); DROP TABLE big',
      )
      t.ok(Number(await db.fetchField('PRAGMA freelist_count')) > 9)
      await db.runQuery('PRAGMA incremental_vacuum')
      t.equal(await db.fetchField('PRAGMA freelist_count'), 0)
    })

    t.test('a stream outlasts a garbage collection', async (t) => {
      let count = 0
      for await (const _ of open(t, url).stream(numbers(3))) if (count++ % 250 === 0) collectGarbage()
      t.equal(count, 1000)
    })

    t.test('commits are synced, and after close() the file alone holds them', async (t) => {
      const [path, copy] = [newFile(), newFile()]
      const db = await withPosts(t, `sqlite:${path}`)
      await add(db, 'a')
      t.equal(await db.fetchField('PRAGMA synchronous'), 2)
      await db.close()
      copyFileSync(path, copy)
      t.strictSame(await titles(open(t, `sqlite:${copy}`)), ['a'])
    })

    t.test('a migration that turns foreign keys off to rebuild a table keeps the children', async (t) => {
      const db = open(t, 'sqlite::memory:')
      const rebuild = (rows) => `PRAGMA foreign_keys = OFF; BEGIN; CREATE TABLE next (id INTEGER PRIMARY KEY);
        INSERT INTO next ${rows}; DROP TABLE a; ALTER TABLE next RENAME TO a; COMMIT; PRAGMA foreign_keys = ON`
      const folder = t.testdir({
        '1.sql':
          'CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE TABLE b (a REFERENCES a ON DELETE CASCADE); INSERT INTO a VALUES (1); INSERT INTO b VALUES (1)',
        '2.sql': rebuild('SELECT * FROM a'),
        '3.sql': rebuild('VALUES (2)'),
      })
      await t.rejects(db.migrate(folder), { message: /"3.sql"/, cause: code('FOREIGN_KEY') })
      t.equal(await db.fetchField('SELECT COUNT(*) FROM b JOIN a ON id = a'), 1)
      t.equal(await db.fetchField('PRAGMA foreign_keys'), 1)
    })

    if (driver === Libsql) return

    valueSuite(t, url, (sql, values) => {
      const alone = new driver.DatabaseSync(path)
      alone.prepare(sql).run(...values)
      alone.close()
    })

    t.test('text that is not UTF-8 reads as U+FFFD, also half an emoji from a request', async (t) => {
      const db = open(t, 'sqlite::memory:')
      const latin = "SELECT CAST(x'636166e9' AS TEXT) AS word"
      t.equal(await db.fetchField(latin), 'caf\ufffd')
      for await (const row of db.stream(latin)) t.strictSame(row, { word: 'caf\ufffd' })
      const app: any = await build(t)
      app.flight.get('/', () =>
        db.fetchRow("SELECT ? ->> 'name' AS name", [JSON.stringify({ name: 'hi 😀'.slice(0, 4) })]),
      )
      t.match(await ask(app, 'GET /'), /^200 {"name":"hi \ufffd+"}$/)
    })

    t.test('a file that libsql wrote opens unchanged', async (t) => {
      const url = `sqlite:${newFile()}`
      const old = open(t, url, { driver: Libsql })
      await table(old, 'kinds', 'a, b, c, d, e, f')
      await old.runQuery('INSERT INTO kinds VALUES (?, ?, ?, ?, ?, ?)', [
        'é🙂',
        2n ** 62n,
        0.1,
        Buffer.of(0, 255),
        new Date(0),
        true,
      ])
      const written = await old.fetchAll('SELECT * FROM kinds')
      await old.close()
      const db = open(t, url)
      t.strictSame(await db.fetchAll('SELECT * FROM kinds WHERE e = ?', [new Date(0)]), written)
      t.equal(await db.fetchField('PRAGMA integrity_check'), 'ok')
    })
  })
}

t.test('a folder with a file that has no number, or the number of another, is refused', async (t) => {
  const db = open(t, 'sqlite::memory:')
  const folder = t.testdir({ bare: { 'users.sql': '' }, twins: { '1-a.sql': '', '01-b.sql': '' } })
  for (const name of ['bare', 'twins', 'none']) await t.rejects(db.migrate(join(folder, name)), code('BAD_MIGRATION'))
})

t.test('an option that cannot be kept is refused', async (t) => {
  const refused: any[] = [
    { queryTimeout: 1 },
    { pipeline: true },
    { driver: {} },
    { driver: 'libsql' },
    { prepare: 0 },
    { onQuery: 1 },
  ]
  for (const options of refused)
    t.throws(() => new Database('sqlite::memory:', options), { code: 'FLIGHT_BAD_ARGUMENT' })
  t.throws(() => new Database('postgres://127.0.0.1', { driver: Libsql }), { code: 'FLIGHT_BAD_ARGUMENT' })
})

/** Bundles a script, and runs it in a folder that has only these packages. */
function runBundled(script, packages: string[]) {
  const folder = mkdtempSync(join(scratch, 'bundle-'))
  for (const name of packages) {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true })
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name))
  }
  const outfile = join(folder, 'app.cjs')
  buildSync({
    stdin: { contents: `import { Database } from '@fastify-flight/core/db'; ${script}`, resolveDir: root },
    alias: { pg: 'not-installed-1', mysql2: 'not-installed-2' },
    external: packages,
    bundle: true,
    platform: 'node',
    logLevel: 'silent',
    outfile,
  })
  const flags = builtIn ? ['--no-experimental-sqlite'] : []
  return spawnSync(process.execPath, [...flags, outfile], { env: {}, encoding: 'utf8' })
}

t.test('a bundle needs no driver but its own, and libsql is the last choice, with a warning', async (t) => {
  const ask = (options) =>
    `new Database('sqlite::memory:', ${options}).fetchField("SELECT 'ok'").then(console.log, (e) => console.log(e.message))`
  const PACKAGE = '@photostructure/sqlite'
  t.match(runBundled(ask('{}'), ['libsql']), {
    stdout: 'ok\n',
    stderr: /FLIGHT_DB_LIBSQL.*aborts the process.*not UTF-8/,
  })
  t.match(runBundled(ask('{}'), ['libsql', PACKAGE]), { stdout: 'ok\n', stderr: /^$/ })
  t.match(runBundled(`import * as driver from '${PACKAGE}'; ${ask('{ driver }')}`, [PACKAGE]), {
    stdout: 'ok\n',
  })
  t.match(runBundled(ask('{}'), []).stdout, `"npm install ${PACKAGE}"`)
})
