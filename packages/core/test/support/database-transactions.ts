import { add, code, numbers, titles, withPosts } from './databases.js'

/** What every database does alike with transactions. */
export function transactionSuite(t, url) {
  t.test('a transaction commits and gives its result, and is over afterwards', async (t) => {
    const db = await withPosts(t, url)
    const tx = await db.transaction(async (tx) => {
      await Promise.all([add(tx, 'a'), add(tx, 'b')])
      return tx
    })
    await t.rejects(add(tx, 'c'), code('TRANSACTION_OVER'))
    await t.rejects(tx.stream('SELECT 1').next(), code('TRANSACTION_OVER'))
    t.strictSame(await titles(db), ['a', 'b'])
  })

  t.test('a rollback loses no statement of a parallel caller', async (t) => {
    const db = await withPosts(t, url)
    const parallel: Promise<unknown>[] = []
    const failing = db.transaction(async (tx) => {
      await add(tx, 'lost')
      parallel.push(
        add(db, 'kept'),
        db.transaction((other) => add(other, 'kept too')),
      )
      await add(tx, 'lost too')
      void add(tx, 'lost and not awaited')
      throw new Error('no')
    })
    await t.rejects(failing, { message: 'no' })
    await Promise.all(parallel)
    t.strictSame(await titles(db), ['kept', 'kept too'])
  })

  t.test('a call that waits too long for a transaction fails and says why', async (t) => {
    const db = await withPosts(t, url, { poolSize: 1, waitTimeout: 0.5 })
    await t.rejects(
      db.transaction(() => add(db, 'a')),
      { ...code('TIMEOUT'), statusCode: 503, message: /transaction.*on tx/ },
    )
    t.strictSame(await titles(db), [])
  })

  t.test('a caught error still rolls back, unless an inner transaction contains it', async (t) => {
    const db = await withPosts(t, url)
    const doomed = db.transaction(async (tx) => {
      await add(tx, 'a')
      await t.rejects(add(tx, 'a'), code('DUPLICATE'))
      await t.rejects(add(tx, 'b'), code('TRANSACTION_FAILED'))
    })
    await t.rejects(doomed, { ...code('TRANSACTION_FAILED'), cause: code('DUPLICATE') })
    await db.transaction(async (tx) => {
      await add(tx, 'c')
      const inner = tx.transaction(async (inner) => {
        await add(inner, 'd')
        await t.rejects(add(tx, 'x'), code('TRANSACTION_BUSY'))
        await add(inner, 'c')
      })
      await t.rejects(inner, code('DUPLICATE'))
      await tx.transaction((inner) => add(inner, 'e'))
    })
    t.strictSame(await titles(db), ['c', 'e'])
  })

  t.test('a stream in a transaction sees its rows, and may be left early or forgotten', async (t) => {
    const db = await withPosts(t, url, { poolSize: 1 })
    await db.transaction(async (tx) => {
      await add(tx, 'a')
      for await (const row of tx.stream(`${numbers(4)}, posts`)) {
        t.type(row.n, 'number')
        await t.rejects(add(tx, 'x'), code('TRANSACTION_BUSY'))
        break
      }
      await add(tx, 'b')
      await tx.stream(numbers(4)).next()
    })
    t.strictSame(await titles(db), ['a', 'b'])
  })
}
