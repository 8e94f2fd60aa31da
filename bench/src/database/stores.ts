// The three statements of the scenarios, through our helper and through each driver alone. Every driver keeps them prepared.
import type { DatabaseOptions } from '@fastify-flight/core/db'

export interface World {
  id: number
  randomNumber: number
}

export interface Fortune {
  id: number
  message: string
}

/** libsql answers at once, and is not made to wait for a promise. */
export interface Store {
  world(id: number): World | Promise<World>
  fortunes(): Fortune[] | Promise<Fortune[]>
  update(world: World): unknown
}

export type OpenStore = (url: string) => Promise<Store>

const CONNECTIONS = 10
const worldSql = (id: string): string => `SELECT id, random_number AS "randomNumber" FROM world WHERE id = ${id}`
const updateSql = (number: string, id: string): string => `UPDATE world SET random_number = ${number} WHERE id = ${id}`
const [WORLD, UPDATE, FORTUNES] = [worldSql('?'), updateSql('?', '?'), 'SELECT id, message FROM fortune']
const NO_SYNC = 'PRAGMA synchronous = OFF'

export const ours =
  (options?: DatabaseOptions): OpenStore =>
  async (url) => {
    const { Database } = await import('@fastify-flight/core/db')
    const db = new Database(url, { poolSize: CONNECTIONS, ...options })
    if (db.dialect === 'sqlite') await db.runQuery(NO_SYNC)
    return {
      world: (id) => db.fetchRow<World>(WORLD, [id]) as Promise<World>,
      fortunes: () => db.fetchAll<Fortune>(FORTUNES),
      update: ({ id, randomNumber }) => db.runQuery(UPDATE, [randomNumber, id]),
    }
  }

export const onPg: OpenStore = async (url) => {
  const { default: pg } = await import('pg')
  const pool = new pg.Pool({ connectionString: url, max: CONNECTIONS })
  const [world, update] = [worldSql('$1'), updateSql('$1', '$2')]
  return {
    world: async (id) => (await pool.query<World>({ name: 'world', text: world, values: [id] })).rows[0]!,
    fortunes: async () => (await pool.query<Fortune>({ name: 'fortunes', text: FORTUNES })).rows,
    update: ({ id, randomNumber }) => pool.query({ name: 'update', text: update, values: [randomNumber, id] }),
  }
}

export const onPostgresJs: OpenStore = async (url) => {
  const { default: postgres } = await import('postgres')
  const sql = postgres(url, { max: CONNECTIONS })
  return {
    world: async (id) =>
      (await sql<World[]>`SELECT id, random_number AS "randomNumber" FROM world WHERE id = ${id}`)[0]!,
    fortunes: () => sql<Fortune[]>`SELECT id, message FROM fortune`,
    update: ({ id, randomNumber }) => sql`UPDATE world SET random_number = ${randomNumber} WHERE id = ${id}`,
  }
}

export const onMysql2: OpenStore = async (url) => {
  const { createPool } = await import('mysql2/promise')
  // Tracing takes a stack trace at each call, and whoever cares for speed turns it off.
  const pool = createPool({ uri: url, connectionLimit: CONNECTIONS, trace: false })
  return {
    world: async (id) => ((await pool.execute(WORLD, [id]))[0] as World[])[0]!,
    fortunes: async () => (await pool.execute(FORTUNES))[0] as Fortune[],
    update: ({ id, randomNumber }) => pool.execute(UPDATE, [randomNumber, id]),
  }
}

export const onLibsql: OpenStore = async (url) => {
  const { default: Libsql } = await import('libsql')
  const db = new Libsql(url.slice('sqlite:'.length))
  // The contender before may still be answering its last requests.
  db.exec(`${NO_SYNC}; PRAGMA busy_timeout = 5000`)
  const [world, fortunes, update] = [db.prepare(WORLD), db.prepare(FORTUNES), db.prepare(UPDATE)]
  return {
    world: (id) => world.get(id) as World,
    fortunes: () => fortunes.all() as Fortune[],
    update: ({ id, randomNumber }) => update.run(randomNumber, id),
  }
}
