import type { Statement } from './sql/statement.js'
import type { Field, Isolation, Row } from './types.js'

/** How rows are wanted. In an array, neither equal names nor numeric ones can change which column is first. */
export type Form = 'objects' | 'arrays'
export type RowIn<F extends Form> = F extends 'objects' ? Row : Field[]

export interface Outcome<R = Field[]> {
  rows: R[]
  /** How many rows it wrote, or `undefined` if it is a statement that gives rows. */
  changes: number | undefined
  insertId: number | bigint | undefined
}

/** SQLite mostly answers at once, and each promise on the way would add to a read of a few microseconds. */
export type Soon<T> = T | Promise<T>

/** What each driver provides. It throws only the errors of `errors.ts`. Only PostgreSQL's takes calls that overlap. */
export interface Connection {
  /** False once it is known to be unusable. */
  readonly alive: boolean
  readonly inTransaction: boolean
  query<F extends Form>(statement: Statement, form: F): Soon<Outcome<RowIn<F>>>
  /** Reads a `SELECT` as the batches are taken. Afterwards the connection is ready for more, or not alive. */
  batches(statement: Statement): AsyncGenerator<Row[], void, void>
  /** Runs SQL of this module's own, such as `SAVEPOINT`. */
  command(sql: string): Promise<void>
  begin(isolation: Isolation | undefined): Promise<void>
  end(verb: 'COMMIT' | 'ROLLBACK'): Promise<void>
  /** Gives a function that takes back the settings and temporary tables made from now on. On a server it takes back all. */
  checkpoint(): Promise<() => Promise<void>>
  /** Never fails, and never waits for the other side. The database rolls back whatever is open. */
  close(): Promise<void>
}

/** Opens the connections of one database. */
export type Connect = () => Promise<Connection>

export const BATCH_ROWS = 250
// MySQL allows 16,382 for all its clients by default, and each length of a list makes another.
export const PREPARED_PER_CONNECTION = 100
/** What was learned about a statement is trusted for this long, since another process may alter its tables. */
export const SCHEMA_TRUSTED_MS = 10_000
/** How long a server has to confirm that it has stopped a slow statement, before the connection is given up. */
export const STOP_GRACE_MS = 1000
