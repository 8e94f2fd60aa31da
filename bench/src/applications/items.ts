// The table that both applications work on, and its statements. Each request runs one of them.
import { startDatabase } from '../database/servers.js'

export interface Item {
  id: number
  title: string
  price: number
  done: boolean
  /** Read from the table, and never to be sent by the API. */
  memo: string
}

export const USERS = 1000
export const ITEMS_EACH = 30
export const POOL_SIZE = 10
export const SECRET = 'a secret for benchmarks, of at least 32 bytes'

const COLUMNS = 'id, title, price, done, memo'

export const SQL = {
  tenAfter: `SELECT ${COLUMNS} FROM items WHERE owner = ? AND id > ? ORDER BY id LIMIT 10`,
  firstTwenty: 'SELECT id, title, price, done FROM items WHERE owner = ? ORDER BY id LIMIT 20',
  one: `SELECT ${COLUMNS} FROM items WHERE owner = ? AND id = ?`,
  status: 'SELECT id, done FROM items WHERE owner = ? AND id = ?',
  replace: `UPDATE items SET title = ?, price = ?, done = ? WHERE owner = ? AND id = ? RETURNING ${COLUMNS}`,
  rename: 'UPDATE items SET title = ? WHERE owner = ? AND id = ? RETURNING id',
}

/** What the table holds at first. The load writes only to each user's last item, which it never reads. */
export function itemOf(owner: number, id: number): Omit<Item, 'memo'> {
  return {
    id,
    title: `Order ${id} of user ${owner}: tea & a "gift" <box>`,
    price: owner + id * 100,
    done: id % 3 === 0,
  }
}

/** The contenders are children of the process that called `setUpItems`, and find the URL in their environment. */
export function databaseUrl(): string {
  return process.env.BENCH_ITEMS_URL ?? ''
}

export async function setUpItems(): Promise<() => Promise<void>> {
  const { Database } = await import('@fastify-flight/core/db')
  const server = await startDatabase('postgres')
  const db = new Database((process.env.BENCH_ITEMS_URL = server.url))
  // The free space in each page lets an update stay in that page, so the table is as fast in the last round as in the first.
  await db.runScript(`
    CREATE TABLE items (
      owner INTEGER, id INTEGER, title TEXT NOT NULL, price INTEGER NOT NULL, done BOOLEAN NOT NULL, memo TEXT NOT NULL,
      PRIMARY KEY (owner, id)
    ) WITH (fillfactor = 70);
    INSERT INTO items
      SELECT owner, id, format('Order %s of user %s: tea & a "gift" <box>', id, owner), owner + id * 100, id % 3 = 0, 'private'
      FROM generate_series(1, ${USERS}) AS owner, generate_series(1, ${ITEMS_EACH}) AS id
      ORDER BY owner, id;
    ANALYZE items`)
  await db.close()
  return () => server.stop()
}
