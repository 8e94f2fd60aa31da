import { isDatabaseError } from '@fastify-flight/core/db'
import { add, code, numbers, open, table, titles, withPosts } from './databases.js'

const badArgument = { code: 'FLIGHT_BAD_ARGUMENT' }

/** SimplePdo's calls, which every database answers alike. */
export function helperSuite(t, url) {
  t.test('insert, update and delete give what runQuery gives', async (t) => {
    const db = await withPosts(t, url)
    const id = db.dialect === 'postgres' ? undefined : 1
    t.strictSame(await db.insert('posts', { title: 'a' }), { rowCount: 1, lastInsertId: id })
    t.strictSame(await db.insert('posts', [{ title: 'b' }, { title: 'c' }], { returning: 'id' }), {
      rowCount: 2,
      lastInsertId: 3,
    })
    t.strictSame(await db.insert('posts', []), { rowCount: 0, lastInsertId: undefined })
    t.equal((await db.insert('posts', [{}, {}])).rowCount, 2)
    t.strictSame(await db.update('posts', { title: 'x' }, 'id = ?', [1]), { rowCount: 1, lastInsertId: undefined })
    await db.update('posts', { title: 'y' }, 'title = :title', { ':title': 'b' })
    t.equal((await db.delete('posts', 'id IN (?)', [[4, 5, 6]])).rowCount, 2)
    t.strictSame(await db.fetchColumn('SELECT title, id FROM posts ORDER BY id'), ['x', 'y', 'c'])
    const pairs = await db.fetchPairs('SELECT id, title FROM posts WHERE id < ? ORDER BY id DESC', [3])
    t.strictSame(
      [...pairs],
      [
        [2, 'y'],
        [1, 'x'],
      ],
    )
    await t.rejects(db.fetchPairs('SELECT id FROM posts'), code('BAD_SQL'))
  })

  t.test('a key stays a name, whatever it holds', async (t) => {
    const db = await withPosts(t, url)
    await add(db, 'a')
    for (const key of [`title" = 'x' --`, "title` = 'x' -- ", "title = 'x', id", 'posts.title', 'title\\']) {
      await t.rejects(db.update('posts', { [key]: 1 }, 'id = 1'), code('QUERY_FAILED'), key)
      await t.rejects(db.insert('posts', { [key]: 1 }), code('QUERY_FAILED'), key)
    }
    await t.rejects(db.delete('posts WHERE 1 = 1 --', 'id = 9'), code('QUERY_FAILED'))
    await t.rejects(db.insert('posts', { TITLE: 'theirs', title: 'ours' }))
    t.strictSame(await titles(db), ['a'])

    const mark = db.dialect === 'mysql' ? '`' : '"'
    const row = JSON.parse('{"order":1,"a \\"b`? :c.d":2}')
    const columns = Object.keys(row).map((name) => `${mark}${name.replaceAll(mark, mark + mark)}${mark} INT`)
    await table(db, 'odd', columns.join(', '))
    await db.insert(`${{ sqlite: 'main', postgres: 'public', mysql: 'flight' }[db.dialect]}.odd`, row)
    t.equal(JSON.stringify(await db.fetchRow('SELECT * FROM odd')), JSON.stringify(row))
  })

  t.test('an empty where and rows that do not fit are refused', async (t) => {
    const db: any = await withPosts(t, url)
    await add(db, 'a')
    for (const where of ['', ' \n', '/* all */', undefined, { id: 1 }]) {
      await t.rejects(db.delete('posts', where), badArgument)
      await t.rejects(db.update('posts', { title: 'x' }, where), badArgument)
    }
    for (const row of [null, 'a', new Map([['title', 'x']]), [['x']]])
      await t.rejects(db.insert('posts', row), badArgument)
    await t.rejects(db.update('posts', {}, 'id = 1'), badArgument)
    await t.rejects(db.update('posts', { title: 'x' }, 'id = ?'), {
      ...code('MISSING_VALUE'),
      message: /placeholder 1/,
    })
    await t.rejects(db.insert('posts', { title: undefined }), { ...code('BAD_VALUE'), message: /"title"/ })
    await t.rejects(db.insert('posts', [{ title: 'x' }, { id: 9 }]), { message: /"title" of row 2/ })
    await t.rejects(db.insert('posts', [{ title: 'x' }, { title: 'y', id: 9 }]), { message: /"id" of row 1/ })
    t.strictSame(await titles(db), ['a'])
  })

  t.test('more rows than one statement takes are inserted all or not at all', async (t) => {
    const db = open(t, url)
    const names = 'bcdefghi'.split('')
    await table(db, 'wide', `a INT PRIMARY KEY, flag BOOLEAN, ${names.join(' INT, ')} INT`)
    const rest = Object.fromEntries(names.map((name) => [name, 1]))
    const rows = Array.from({ length: 7000 }, (_, a) =>
      a % 2 ? { a, flag: true, ...rest } : { ...rest, flag: false, a },
    )
    await t.rejects(db.insert('wide', [...rows, rows[0]!]), code('DUPLICATE'))
    t.equal(await db.fetchField('SELECT COUNT(*) FROM wide'), 0)
    t.equal((await db.transaction((tx) => tx.insert('wide', rows))).rowCount, 7000)
    t.equal(await db.fetchField('SELECT COUNT(*) FROM wide WHERE flag AND a % 2 = 1'), 3500)
  })

  t.test('a foreign key that fails has its own code, which the guard knows', async (t) => {
    const db = open(t, url)
    await table(db, 'parents', 'id INT PRIMARY KEY')
    await table(db, 'children', 'parent INT, FOREIGN KEY (parent) REFERENCES parents (id) ON DELETE RESTRICT')
    const error = await db.insert('children', { parent: 1 }).catch((error) => error)
    t.strictSame(
      [
        isDatabaseError(error),
        isDatabaseError(error, 'FLIGHT_DB_FOREIGN_KEY'),
        isDatabaseError(error, 'FLIGHT_DB_DUPLICATE'),
      ],
      [true, true, false],
    )
    t.notOk([error.cause, undefined, null, 'FLIGHT_DB_DUPLICATE'].some((other) => isDatabaseError(other)))
    await db.runScript('INSERT INTO parents VALUES (1); INSERT INTO children VALUES (1)')
    await t.rejects(db.delete('parents', 'id = 1'), code('FOREIGN_KEY'))
    await t.rejects(db.insert('children', { parent: 2 }, { returning: 'parent' }), code('FOREIGN_KEY'))
    await t.rejects(db.insert('parents', { id: 1 }, { returning: 'id' }), code('DUPLICATE'))
    await db.runScript('DROP TABLE children; DROP TABLE parents')
  })

  t.test('a name may have its colon, and be used twice in any way', async (t) => {
    const db = await withPosts(t, url)
    await db.insert('posts', [{ title: '2' }, { title: 'ab' }])
    const check = async (db) => {
      for (const filter of ['title = :v OR :v IS NULL', ':v IS NULL OR title = :v']) {
        t.strictSame(await db.fetchColumn(`SELECT id FROM posts WHERE ${filter}`, { ':v': 'ab' }), [2])
        t.equal(await db.fetchField(`SELECT COUNT(*) FROM posts WHERE ${filter}`, { v: null }), 2)
      }
      t.equal(await db.fetchField('SELECT COUNT(*) FROM posts WHERE id = :v OR title = :v', { v: 2 }), 2)
      const grouped =
        'SELECT SUBSTR(title, 1, :n) FROM posts WHERE id IN (:ids) GROUP BY SUBSTR(title, 1, :n) ORDER BY 1'
      t.strictSame(await db.fetchColumn(grouped, { n: 1, ids: [1, 2] }), ['2', 'a'])
    }
    await db.transaction(check)
    await check(db)
    await t.rejects(db.fetchField('SELECT :a', { a: 1, ':a': 2 }), code('SURPLUS_VALUE'))
  })

  t.test('prepared statements outlast ALTER TABLE, by anyone and inside a transaction', async (t) => {
    const db = open(t, url, { poolSize: 1 })
    const other = url.endsWith(':memory:') ? db : open(t, url)
    await table(db, 'shifting', 'id INT, a INT')
    await db.insert('shifting', { id: 1, a: 2 })
    const read = async (db) => JSON.stringify(await db.fetchRow('SELECT * FROM shifting WHERE id = ?', [1]))
    await read(db)
    await other.runQuery('ALTER TABLE shifting RENAME COLUMN a TO b')
    t.equal(await read(db), '{"id":1,"b":2}')
    await other.runQuery('ALTER TABLE shifting ADD c INT')
    await db.transaction(async (tx) => {
      t.equal(await read(tx), '{"id":1,"b":2,"c":null}')
      await tx.runQuery('ALTER TABLE shifting DROP COLUMN b')
      t.equal(await read(tx), '{"id":1,"c":null}')
    })
    t.equal(await read(db), '{"id":1,"c":null}')
  })

  t.test('onQuery hears the SQL and the seconds, never a value, and cannot fail a statement', async (t) => {
    await withPosts(t, url)
    const events: any[] = []
    const warnings = t.capture(process, 'emitWarning', () => {})
    const db = open(t, url, { onQuery: (event) => (events.push(event) === 1 ? Promise.reject(new Error('full')) : 0) })
    await table(db, 'heard', 'word VARCHAR(9) UNIQUE')
    events.splice(1)
    await db.transaction((tx) => tx.runQuery('INSERT INTO heard VALUES (:word)', { word: 'secret' }))
    await t.rejects(db.runQuery('INSERT INTO heard VALUES (?)', ['secret']))
    for await (const _ of db.stream(numbers(3))) break
    t.strictSame(
      events.slice(1).map(({ seconds, ...rest }) => seconds > 0 && seconds < 60 && rest),
      [
        { sql: 'INSERT INTO heard VALUES (:word)' },
        { sql: 'INSERT INTO heard VALUES (?)', errorCode: 'FLIGHT_DB_DUPLICATE' },
        { sql: numbers(3) },
      ],
    )
    t.match(warnings.args(), [[/onQuery.*full/]])
  })

  t.test('a connection whose onConnect fails is not used', async (t) => {
    let calls = 0
    const db = open(t, url, { poolSize: 1, onConnect: () => ++calls === 1 && Promise.reject(new Error('not yet')) })
    await t.rejects(db.fetchField('SELECT 1'), { message: 'not yet' })
    await db.transaction((tx) => tx.fetchField('SELECT COUNT(*)'))
    t.equal(await db.fetchField('SELECT 1'), 1)
    t.equal(calls, 2)
  })

  t.test("what a transaction or a script sets ends with it, and onConnect's settings stay", async (t) => {
    const [set, get] = {
      sqlite: [(n) => `PRAGMA cache_size = ${n}`, 'PRAGMA cache_size'],
      postgres: [(n) => `SET app.tenant = ${n}`, "SELECT current_setting('app.tenant')::int"],
      mysql: [(n) => `SET @tenant = ${n}`, 'SELECT @tenant'],
    }[open(t, url).dialect] as [(n: number) => string, string]
    const db = open(t, url, { poolSize: 1, onConnect: (connection) => connection.runQuery(set(100)) })
    const script = `${set(200)}; CREATE TEMPORARY TABLE scratch (n INT)`
    const ways = [
      () => db.transaction((tx) => tx.transaction((inner) => inner.runQuery(set(200)))),
      () => db.transaction((tx) => tx.runScript(script)),
      () => db.transaction((tx) => tx.runScript(`${script}; SELECT nothing`)).catch(() => {}),
      () => db.runScript(script),
    ]
    for (const way of ways) {
      await way()
      t.equal(await db.fetchField(get), 100)
      await t.rejects(db.fetchAll('SELECT * FROM scratch'), code('QUERY_FAILED'))
    }
  })

  t.test('an isolation must be known, and belongs to the outer transaction', async (t) => {
    const db: any = open(t, url)
    t.equal(await db.transaction(() => 1, { isolation: 'serializable' }), 1)
    await t.rejects(
      db.transaction(() => 1, { isolation: 'serializable; SELECT 1' }),
      badArgument,
    )
    await t.rejects(
      db.transaction(() => 1, { isolaton: 'serializable' }),
      { code: 'FLIGHT_OPTION_UNKNOWN' },
    )
    await t.rejects(
      db.transaction((tx) => tx.transaction(() => 1, { isolation: 'serializable' })),
      badArgument,
    )
  })
}
