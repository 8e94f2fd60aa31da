import type { Connection, Outcome } from './connection.js'
import type { Statement } from './sql/statement.js'
import { INSERTS, READS, WRITES } from './sql/traits.js'
import type { Field, Row, RunResult } from './types.js'

export function toRow(columns: string[], fields: Field[]): Row {
  const row: Row = {}
  for (let index = 0; index < columns.length; index++) setField(row, columns[index]!, fields[index] ?? null)
  return row
}

export function setField(row: Row, name: string, value: Field): void {
  if (name !== '__proto__') row[name] = value
  else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true })
}

export function toRunResult({ verb }: Statement, { rows, changes, insertId }: Outcome): RunResult {
  const id = changes === undefined ? rows.at(-1)?.[0] : insertId
  const isId = typeof id === 'number' || typeof id === 'bigint' || typeof id === 'string'
  return {
    // After other statements, drivers give the count of an earlier one, or of the rows that were copied.
    rowCount: changes === undefined ? rows.length : WRITES.has(verb) ? changes : 0,
    lastInsertId: INSERTS.has(verb) && isId ? id : undefined,
  }
}

/** Only a `SELECT` is read bit by bit. A write must run to its end, wherever the reader stops. */
export async function* batchesOf(connection: Connection, statement: Statement): AsyncGenerator<Row[], void, void> {
  if (READS.has(statement.verb)) yield* connection.batches(statement)
  else yield (await connection.query(statement, 'objects')).rows
}
