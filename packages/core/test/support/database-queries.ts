import { add, code, numbers, open, titles, withPosts } from './databases.js'

/** What every database does alike with statements, values and streams. */
export function querySuite(t, url) {
  t.test('rows, a row and a field come back, or nothing', async (t) => {
    const db = await withPosts(t, url)
    t.strictSame(await add(db, 'a'), { rowCount: 1, lastInsertId: 1 })
    await add(db, 'b')
    t.strictSame(await db.fetchAll('SELECT * FROM posts WHERE id > ? ORDER BY id LIMIT?', [0, 1]), [
      { id: 1, title: 'a' },
    ])
    t.strictSame(await db.fetchRow('SELECT id FROM posts WHERE id = :n AND id >= :n;', { n: 2 }), { id: 2 })
    t.strictSame(await db.fetchRow('SELECT COUNT(*) AS n, SUM(1) AS s FROM posts'), { n: 2, s: 2 })
    t.equal(await db.fetchField('SELECT title AS b, id AS "1" FROM posts ORDER BY id'), 'a')
    t.equal(await db.fetchRow('SELECT * FROM posts WHERE id = 9'), undefined)
    t.equal(await db.fetchField('SELECT id FROM posts WHERE id = 9'), undefined)
    t.strictSame(await db.runQuery('UPDATE posts SET title = title'), { rowCount: 2, lastInsertId: undefined })
    t.equal((await db.runQuery('CREATE INDEX by_both ON posts (id, title)')).rowCount, 0)
  })

  t.test('parallel inserts get their own ids, and one that inserts nothing gets none', async (t) => {
    const db = await withPosts(t, url)
    const results = await Promise.all(Array.from({ length: 30 }, (_, index) => add(db, `p${index}`)))
    for (const [index, { lastInsertId }] of results.entries()) {
      t.equal(await db.fetchField('SELECT title FROM posts WHERE id = ?', [lastInsertId]), `p${index}`)
    }
    const upsert =
      db.dialect === 'mysql'
        ? "INSERT IGNORE INTO posts (title) VALUES ('p0')"
        : "INSERT INTO posts (title) VALUES ('p0') ON CONFLICT (title) DO UPDATE SET title = 'q'"
    t.equal((await db.runQuery(upsert)).lastInsertId, undefined)
  })

  t.test('an array fills IN, also an empty one, and a string with commas does not', async (t) => {
    const db = await withPosts(t, url)
    for (const title of ['a', 'b', null]) await add(db, title)
    const count = (test, value) => db.fetchField(`SELECT COUNT(*) FROM posts WHERE ${test}`, [value])
    t.equal(await count('title IN (?)', ['a', 'b', 'c']), 2)
    t.equal(await count('title IN (?)', 'a,b'), 0)
    t.equal(await count('id not in ( ? )', [1]), 2)
    for (const column of ['id', 'title']) {
      t.equal(await count(`${column} IN (?)`, []), 0)
      t.equal(await count(`${column} NOT IN (?)`, []), 3)
      t.equal(await count(`NOT (${column} IN (?))`, []), 3)
    }
  })

  t.test('a value is never read as SQL, nor a string or comment as a placeholder', async (t) => {
    const db = await withPosts(t, url)
    const title = "\\'); DROP TABLE posts; -- ? :a $1 🙂"
    await add(db, title)
    t.strictSame(await db.fetchRow(`SELECT title AS "a?", '?'':b' AS b /* ? */ FROM posts WHERE id = ? -- ?`, [1]), {
      'a?': title,
      b: "?':b",
    })
  })

  t.test('booleans, dates, bytes and large integers survive', async (t) => {
    const db = await withPosts(t, url)
    const [time, bytes] = {
      sqlite: ['TEXT', 'BLOB'],
      postgres: ['TIMESTAMP', 'BYTEA'],
      mysql: ['DATETIME(3)', 'BLOB'],
    }[db.dialect]
    await db.runQuery(`CREATE TABLE kinds (flag BOOLEAN, at ${time}, data ${bytes}, big BIGINT, word TEXT, day DATE)`)
    const at = new Date('2024-02-29T23:30:00.123Z')
    const big = 2n ** 62n + 1n
    const data = new Uint8Array([9, 0, 255]).subarray(1)
    await db.runQuery('INSERT INTO kinds VALUES (?, ?, ?, ?, ?, ?)', [true, at, data, big, 7, '2024-02-29'])
    const row = await db.fetchRow('SELECT * FROM kinds WHERE flag = ? AND at = ? AND big = ?', [true, at, big])
    t.strictSame(row, {
      flag: db.dialect === 'postgres' ? true : 1,
      at: db.dialect === 'sqlite' ? at.toISOString() : at,
      data: Buffer.from([0, 255]),
      big,
      word: '7',
      day: '2024-02-29',
    })
    t.equal(await db.fetchField('SELECT COUNT(*) FROM kinds WHERE big IN (?)', [[big - 1n, big + 1n]]), 0)
    const insert = `INSERT INTO posts (id) VALUES (?)${db.dialect === 'postgres' ? ' RETURNING id' : ''}`
    t.equal((await db.runQuery(insert, [big])).lastInsertId, big)
  })

  t.test('a refused statement has the same code everywhere, and the next one works', async (t) => {
    const db = await withPosts(t, url, { poolSize: 1 })
    await add(db, 'a')
    await t.rejects(add(db, 'a'), { ...code('DUPLICATE'), cause: { code: String } })
    await t.rejects(db.fetchAll('SELECT * FROM nowhere'), { ...code('QUERY_FAILED'), message: /nowhere/ })
    await t.rejects(db.stream('SELECT * FROM nowhere').next(), code('QUERY_FAILED'))
    t.strictSame(await titles(db), ['a'])
  })

  t.test('a stream gives every row, and lets the event loop turn', async (t) => {
    const db = open(t, url)
    let [sum, turned] = [0, false]
    for await (const { n } of db.stream<{ n: number }>(`${numbers(4)} WHERE 1 = ?`, [1])) {
      if (sum === 0) setImmediate(() => (turned = true))
      sum += n
    }
    t.equal(sum, 49_995_000)
    t.ok(turned)
  })

  t.test('a stream reads only what is taken, and a break frees its connection and locks', async (t) => {
    const db = await withPosts(t, url, { poolSize: 1 })
    await add(db, 'a')
    for (let round = 0; round < 2; round++) {
      // A billion rows, which would never all arrive.
      for await (const row of db.stream(`${numbers(9)}, posts`)) {
        t.type(row.n, 'number')
        break
      }
    }
    await db.runQuery('DROP TABLE posts')
  })

  t.test('close waits for running calls, refuses new ones and outlasts a forgotten stream', async (t) => {
    const db = await withPosts(t, url)
    const running = add(db, 'a')
    await db.close()
    t.equal((await running).rowCount, 1)
    await t.rejects(titles(db), code('CLOSED'))

    const other = open(t, url, { waitTimeout: 0.5 })
    const forgotten = other.stream(numbers(4))
    await forgotten.next()
    await other.close()
    const rest = async () => {
      while (!(await forgotten.next()).done);
    }
    await t.rejects(rest(), { code: /^FLIGHT_DB_(CLOSED|CONNECTION_LOST)$/ })
  })
}
