// How the peers reach PostgreSQL: every statement prepared, on a pool of the same size as ours.
import { databaseUrl, POOL_SIZE, SQL, type Item } from './items.js'

type Statement = keyof typeof SQL

export type Query = (statement: Statement, values: unknown[]) => Promise<Item[]>

function withNumberedPlaceholders(sql: string): string {
  let count = 0
  return sql.replaceAll('?', () => `$${++count}`)
}

const TEXTS = Object.fromEntries(
  Object.entries(SQL).map(([name, sql]) => [name, withNumberedPlaceholders(sql)]),
) as typeof SQL

export async function openPg(): Promise<Query> {
  const { default: pg } = await import('pg')
  // By default a connection closes after ten idle seconds, which can pass while the other contenders have their turns.
  const pool = new pg.Pool({ connectionString: databaseUrl(), max: POOL_SIZE, idleTimeoutMillis: 60_000 })
  return async (name, values) => (await pool.query<Item>({ name, text: TEXTS[name], values })).rows
}

/** It pipelines by itself. `unsafe` takes the SQL as a string; it still binds the values. */
export async function openPostgresJs(): Promise<Query> {
  const { default: postgres } = await import('postgres')
  const sql = postgres(databaseUrl(), { max: POOL_SIZE })
  return (name, values) => sql.unsafe<Item[]>(TEXTS[name], values as string[], { prepare: true })
}

interface BunGlobal {
  SQL: new (url: string, options: { max: number }) => { unsafe(text: string, values: unknown[]): Promise<Item[]> }
}

/** Bun's own client. `unsafe` takes the SQL as a string; it still binds the values and prepares the statement. */
export async function openBunSql(): Promise<Query> {
  const { Bun } = globalThis as unknown as { Bun: BunGlobal }
  const sql = new Bun.SQL(databaseUrl(), { max: POOL_SIZE })
  return (name, values) => sql.unsafe(TEXTS[name], values)
}
