import { setImmediate as nextTurn } from 'node:timers/promises'
import type mysql from 'mysql2'
import { BATCH_ROWS } from '../../connection.js'
import { toRow } from '../../results.js'
import type { Field, Row } from '../../types.js'
import { readFields } from './values.js'
import type { Wire } from './wire.js'

export function toRows(columns: mysql.FieldPacket[], rows: Field[][]): Row[] {
  readFields(columns, rows)
  const names = columns.map(({ name }) => name)
  return rows.map((fields) => toRow(names, fields))
}

/** Reads a result in batches, and leaves the socket paused while a batch waits to be taken. */
export async function* streamRows(
  wire: Wire,
  text: string,
  values: mysql.ExecuteValues[],
  inTransaction: boolean,
): AsyncGenerator<Row[], void, void> {
  if (!wire.alive) throw wire.errorOf(new Error('it is closed'))
  const { client } = wire
  const state = { fields: [] as mysql.FieldPacket[], rows: [] as Field[][], ended: false, wanted: true }
  let failure: Error | undefined
  let wake = (): void => {}
  const readOn = (): Promise<void> => {
    const woken = new Promise<void>((resolve) => (wake = resolve))
    client.resume()
    return wire.limit(woken)
  }
  const end = (error?: unknown): void => {
    if (error) failure ??= wire.errorOf(error)
    state.ended = true
    wake()
  }

  wire.abort = end
  client
    .execute(text, values)
    .on('fields', (fields: mysql.FieldPacket[] | undefined) => (state.fields = fields ?? []))
    .on('result', (row: unknown) => {
      if (!state.wanted || !Array.isArray(row) || state.rows.push(row as Field[]) < BATCH_ROWS) return
      client.pause()
      wake()
    })
    .on('error', end)
    .on('end', () => end())

  try {
    while (!state.ended || state.rows.length > 0) {
      if (state.ended || state.rows.length >= BATCH_ROWS) {
        yield toRows(state.fields, state.rows.splice(0))
        // A fast server keeps the socket full, and its rows would otherwise be read without a break.
        await nextTurn()
      } else await readOn()
    }
    if (failure) throw failure
  } finally {
    // The protocol cannot stop a result. Hanging up does, but a transaction needs its connection and reads on.
    state.wanted = false
    if (!state.ended && !inTransaction) wire.close()
    if (!state.ended) await readOn().catch(() => wire.close())
    else if (wire.alive) client.resume()
    wire.abort = undefined
  }
}
