import { execFileSync } from 'node:child_process'
import { chmodSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Database } from '@fastify-flight/core/db'
import * as mysql from 'mysql2'
import { createConnection } from 'mysql2/promise'
import t from 'tap'
import { helperSuite } from './support/database-helpers.js'
import { scriptSuite } from './support/database-scripts.js'
import { serverSuite } from './support/database-servers.js'
import { valueSuite } from './support/database-values.js'
import { add, code, needsMariadb, open, startMariadb, table, titles, withPosts } from './support/databases.js'

process.env.TZ = 'America/New_York'

const scratch = mkdtempSync(join(tmpdir(), 'fastify-flight-tls-'))
chmodSync(scratch, 0o755)
t.teardown(() => rmSync(scratch, { recursive: true, force: true }))

/** A self-signed certificate for 127.0.0.1, and for no name. */
function certificate(name) {
  const [cert, key] = [join(scratch, `${name}.crt`), join(scratch, `${name}.key`)]
  const subject = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1']
  const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', key]
  execFileSync('openssl', ['req', '-x509', ...newKey, ...subject, '-out', cert], { stdio: 'pipe' })
  for (const file of [cert, key]) chmodSync(file, 0o644)
  return { cert, key }
}

t.test('MariaDB', needsMariadb(), async (t) => {
  const [own, other] = [certificate('own'), certificate('other')]
  const flags = ['--max-allowed-packet=5M', `--ssl-cert=${own.cert}`, `--ssl-key=${own.key}`]
  const server = await startMariadb(flags)
  const { url } = server
  const alone = await createConnection(url)
  alone.on('error', () => {})
  t.teardown(() => (alone.destroy(), server.stop()))

  for (const suite of [helperSuite, scriptSuite, serverSuite]) suite(t, url)
  valueSuite(t, url, (sql, values) => alone.execute(sql, values))

  t.test('a number or a boolean matches only the same text, however it is compared', async (t) => {
    const db = open(t, url, { driver: mysql })
    await table(db, 'resets', 'id INT, token VARCHAR(40)')
    await db.insert(
      'resets',
      ['c0ffee', '1abc', '', '1.5x', '7'].map((token, id) => ({ id, token })),
    )
    const tests = [
      'token = ?',
      '? = token',
      'token<=>?',
      'NOT token != ?',
      'r.`token` = (?)',
      'token IN (?)',
      "token IN ('x', ?)",
      '? IN (token)',
      'token BETWEEN ? AND ?',
      'token >= ? AND token <= ?',
      '(1, token) = (1, ?)',
      '(token, 1) IN ((?, 1))',
      'CASE token WHEN ? THEN 1 END',
      'CASE WHEN token = ? THEN 1 END',
      'token = COALESCE(?, NULL)',
      'token = IF(1, ?, NULL)',
      'token = CASE WHEN 1 THEN ? END',
      'LOWER(token) = ?',
      'token = (SELECT ?)',
      'token IN (SELECT ? UNION SELECT ?)',
      'FIELD(token, ?)',
      'NULLIF(token, ?) IS NULL',
      'IF(token = ?, 1, 0)',
      'id BETWEEN 0 AND 9 AND token = ?',
      'id + 1 > 0 && token = ?',
      'EXISTS (SELECT 1 FROM (SELECT ? AS wanted) w WHERE wanted = token)',
      `JSON_VALUE(JSON_OBJECT('t', token), '$.t') = ?`,
    ]
    for (const test of tests) {
      const found: unknown[] = []
      for (const value of [0, false, true, 1.5, 0n, 7]) {
        const values = Array(test.split('?').length - 1).fill(value)
        found.push(await db.fetchColumn(`SELECT id FROM resets r WHERE ${test}`, values))
      }
      t.strictSame(found, [[], [], [], [], [], [4]], test)
    }
    t.equal((await db.update('resets', { id: 0 }, 'token = :token', { token: 0 })).rowCount, 0)
    t.equal((await db.runQuery('UPDATE resets SET id = token = ? WHERE id = ?', [0, false])).rowCount, 1)
    t.equal(await db.fetchField("SELECT id FROM resets WHERE token = 'c0ffee'"), 0)
    t.equal((await db.delete('resets', 'token IN (?)', [[0, false]])).rowCount, 0)
  })

  t.test('everywhere else a number stays a number', async (t) => {
    const db = open(t, url)
    const big = 2n ** 53n + 1n
    await table(db, 'amounts', 'id BIGINT, wide DECIMAL(30), doc JSON')
    await db.runQuery(`INSERT INTO amounts VALUES (?, ?, '{"n":10}'), (?, ?, '{"n":1}')`, [
      big,
      big * 1000000n + 1n,
      big - 1n,
      big * 1000000n,
    ])
    const cases = [
      ['?', [5], 5],
      ['id + ? FROM amounts WHERE id = ?', [2, big], big + 2n],
      ['COALESCE(NULL, ?)', [5], 5],
      ['? > ?', [10, 9], 1],
      ['COUNT(*) FROM amounts WHERE wide IN (?)', [[big * 1000000n, 1n]], 1],
      ['COUNT(*) FROM amounts WHERE id + 0 BETWEEN ? AND ?', [big, big], 1],
      ["COUNT(*) FROM amounts WHERE JSON_VALUE(doc, '$.n') > ?", [9], 1],
      ['id FROM amounts ORDER BY id LIMIT ? OFFSET ?', [1, 1], big],
      ['10 = GREATEST(?, ?)', [10, 9], 1],
      ["CONCAT('', JSON_ARRAY(?))", [5], '[5]'],
      ['CASE 1 WHEN ? THEN ? END', [1, 5], 5],
    ] as const
    for (const [sql, values, expected] of cases)
      t.strictSame(await db.fetchField(`SELECT ${sql}`, values), expected, sql)
  })

  t.test('FLOAT, BIT and zero dates read as in PDO, and an indexed BIT is found', async (t) => {
    const db = open(t, url)
    await table(db, 'olds', 'price FLOAT, flag BIT(1), bits BIT(64), at DATETIME, day DATE, KEY (flag), KEY (bits)')
    const rows = [
      { price: 19.99, flag: 0, bits: 5, at: '0000-00-00 00:00:00', day: '0000-00-00' },
      { price: 1234567.9, flag: 1, bits: 2n ** 64n - 1n, at: '2024-00-10 01:02:03', day: '2024-02-00' },
      { price: 1e-20, flag: 1, bits: 53, at: new Date('0099-01-02T03:04:05Z'), day: null },
    ]
    await db.insert('olds', rows)
    t.strictSame(await db.fetchAll('SELECT * FROM olds'), rows)
    for await (const row of db.stream('SELECT * FROM olds LIMIT 1')) t.strictSame(row, rows[0])
    t.strictSame(await db.fetchColumn('SELECT bits FROM olds FORCE INDEX (flag) WHERE flag = ?', [false]), [5])
    t.strictSame(await db.fetchColumn('SELECT o.bits FROM olds o WHERE o.bits IN (?)', [[5, 6]]), [5])
    t.equal(await db.fetchField('SELECT MAX(flag) FROM olds'), 1)
  })

  t.test('an id keeps its sign', async (t) => {
    const db = await withPosts(t, url)
    t.equal((await db.insert('posts', { id: -5 })).lastInsertId, -5)
    await db.runScript(
      'DROP TABLE IF EXISTS ids; CREATE TABLE ids (id BIGINT UNSIGNED PRIMARY KEY AUTO_INCREMENT) AUTO_INCREMENT = 18446744073709551000',
    )
    t.equal((await db.insert('ids', {})).lastInsertId, 18446744073709551000n)
  })

  t.test('writes after a commit that the server made by itself are still rolled back', async (t) => {
    const db = await withPosts(t, url, { poolSize: 1 })
    await db.runScript("CREATE PROCEDURE commits() BEGIN COMMIT; INSERT INTO posts (title) VALUES ('inside'); END")
    for (const sql of [
      'TRUNCATE posts',
      'CREATE TABLE made (n INT)',
      'LOCK TABLES posts WRITE',
      'CALL commits()',
      'ANALYZE TABLE posts',
    ]) {
      const failing = db.transaction(async (tx) => {
        await tx.runQuery(sql)
        await add(tx, 'lost')
        throw new Error('no')
      })
      await t.rejects(failing, { message: 'no' })
      t.strictSame(await titles(db), [], sql)
    }
    await db.transaction(async (tx) => (await tx.runQuery('TRUNCATE posts'), add(tx, 'a')))
    await add(db, 'b')
    t.strictSame(await titles(open(t, url)), ['a', 'b'])
  })

  t.test("neither a procedure's open transaction nor USE nor SET NAMES reaches the next caller", async (t) => {
    const db = await withPosts(t, url, { poolSize: 1 })
    await db.runScript("CREATE PROCEDURE begins() BEGIN START TRANSACTION; INSERT INTO posts (title) VALUES ('x'); END")
    await t.rejects(db.runQuery('CALL begins()'), code('BAD_SQL'))
    await db.runScript("USE mysql; SET NAMES latin1, time_zone = '+05:00'")
    await add(db, '🙂')
    t.equal(await db.fetchField('SELECT @@time_zone'), '+00:00')
    t.strictSame(await titles(open(t, url)), ['🙂'])
  })

  t.test('the call after an oversized value works, and many large rows are split', async (t) => {
    const db = open(t, url, { poolSize: 1 })
    const oversized = db.fetchField('SELECT LENGTH(?)', ['x'.repeat(5_500_000)])
    const next = db.fetchField('SELECT 1')
    await t.rejects(oversized, code('CONNECTION_LOST'))
    t.equal(await next, 1)
    await table(db, 'texts', 'id INT PRIMARY KEY AUTO_INCREMENT, body MEDIUMTEXT')
    t.strictSame(await db.insert('texts', Array(6).fill({ body: 'x'.repeat(1e6) })), { rowCount: 6, lastInsertId: 1 })
  })

  t.test('a socket URL connects, and an overridden option gives a warning', async (t) => {
    const socket = encodeURIComponent((await open(t, url).fetchField<string>('SELECT @@socket'))!)
    for (const rest of [`/flight?socketPath=${socket}`, `localhost/flight?socket=${socket}`, `${socket}/flight`]) {
      t.equal(await open(t, `mysql://root@${rest}`).fetchField('SELECT DATABASE()'), 'flight')
    }
    const warnings = t.capture(process, 'emitWarning', () => {})
    t.strictSame(await open(t, `${url}?timezone=local&nestTables=true&charset=utf8mb4`).fetchRow('SELECT 1 AS a'), {
      a: 1,
    })
    t.strictSame(
      warnings.args().map(([message]) => /"(\w+)"/.exec(message)?.[1]),
      ['timezone', 'nestTables'],
    )
  })

  const link = (query, base = url) =>
    open(t, `${base}?${query}`)
      .fetchPairs("SHOW STATUS LIKE 'Ssl_cipher'")
      .then(
        (status) => (status.get('Ssl_cipher') ? 'encrypted' : 'plain'),
        (error) => error.code,
      )
  const refused = 'FLIGHT_DB_CONNECTION_FAILED'

  t.test('ssl-mode and sslmode are honoured', async (t) => {
    const expected = {
      '': 'plain',
      'ssl-mode=DISABLED': 'plain',
      'ssl-mode=PREFERRED': 'encrypted',
      'ssl-mode=REQUIRED': 'encrypted',
      'sslmode=require': 'encrypted',
      'ssl={"rejectUnauthorized":false}': 'encrypted',
      'sslMode=VERIFY_CA': refused,
      [`ssl-mode=REQUIRED&ssl-ca=${other.cert}`]: refused,
      [`ssl-mode=VERIFY_CA&ssl-ca=${own.cert}`]: 'encrypted',
      [`sslmode=verify-full&sslrootcert=${own.cert}`]: 'encrypted',
    }
    for (const [query, result] of Object.entries(expected)) t.equal(await link(query), result, query)
    const named = url.replace('127.0.0.1', 'localhost')
    t.equal(await link(`ssl-mode=VERIFY_CA&ssl-ca=${own.cert}`, named), 'encrypted')
    t.equal(await link(`ssl-mode=VERIFY_IDENTITY&ssl-ca=${own.cert}`, named), refused)
    for (const query of ['ssl-mode=REQUIRD', 'useSSL=true', 'sslmode=require&ssl-mode=DISABLED'])
      t.throws(() => new Database(`${url}?${query}`), code('BAD_URL'))
  })

  t.test('a server without TLS is refused, unless TLS is only preferred', async (t) => {
    flags.length = 0
    await server.restart()
    t.strictSame([await link('ssl-mode=REQUIRED'), await link('sslmode=prefer')], [refused, 'plain'])
  })
})
