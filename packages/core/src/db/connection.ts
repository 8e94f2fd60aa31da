import { MissingDriver } from './errors.js'
import type { Statement } from './sql/statement.js'
import type { Field } from './types.js'

/** Rows as arrays, so that neither equal names nor numeric ones can change which column is first. */
export interface Batch {
  columns: string[]
  rows: Field[][]
}

export interface Outcome extends Batch {
  changes: number
  insertId: number | bigint | undefined
}

/** What each driver provides. It has one user at a time, and throws only the errors of `errors.ts`. */
export interface Connection {
  /** False once it is known to be unusable. */
  readonly alive: boolean
  query(statement: Statement): Promise<Outcome>
  /** Reads a `SELECT` as the batches are taken. Afterwards the connection is ready for more, or not alive. */
  batches(statement: Statement, inTransaction: boolean): AsyncGenerator<Batch, void, void>
  /** Runs SQL of this module's own, such as `COMMIT`. */
  command(sql: string): Promise<void>
  /** Never fails. The database rolls back whatever is open. */
  close(): Promise<void>
}

export const BATCH_ROWS = 250

/** Loads a driver on first use, so that only the one in use has to be installed. */
export async function loadDriver<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load()
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    if (code === 'ERR_MODULE_NOT_FOUND' && message.includes(`'${name}'`)) throw new MissingDriver(name, name)
    throw error
  }
}
