import type { Batch, Connection, Outcome } from './connection.js'
import type { Statement } from './sql/statement.js'
import type { Field, Row, RunResult } from './types.js'

const READS = new Set(['SELECT', 'VALUES', 'TABLE'])
const INSERTS = new Set(['INSERT', 'REPLACE'])
const WRITES = new Set([...INSERTS, 'UPDATE', 'DELETE', 'MERGE'])

export const isRead = ({ verb }: Statement): boolean => READS.has(verb)
export const isInsert = ({ verb }: Statement): boolean => INSERTS.has(verb)

export function toRow(columns: string[], fields: Field[]): Row {
  const row: Row = {}
  for (const [index, name] of columns.entries()) {
    const value = fields[index] ?? null
    if (name !== '__proto__') row[name] = value
    else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true })
  }
  return row
}

export function toRunResult(statement: Statement, { columns, rows, changes, insertId }: Outcome): RunResult {
  const returns = columns.length > 0
  const id = returns ? rows.at(-1)?.[0] : insertId
  const isId = typeof id === 'number' || typeof id === 'bigint' || typeof id === 'string'
  return {
    // After other statements, drivers give the count of an earlier one, or of the rows that were copied.
    rowCount: returns ? rows.length : WRITES.has(statement.verb) ? changes : 0,
    lastInsertId: isInsert(statement) && isId ? id : undefined,
  }
}

/** Only a `SELECT` is read bit by bit. A write must run to its end, wherever the reader stops. */
export async function* batchesOf(
  connection: Connection,
  statement: Statement,
  inTransaction: boolean,
): AsyncGenerator<Batch, void, void> {
  if (isRead(statement)) yield* connection.batches(statement, inTransaction)
  else yield await connection.query(statement)
}
