import type { Form, Outcome, RowIn } from '../../connection.js'
import { setField, toRow } from '../../results.js'
import type { Statement } from '../../sql/statement.js'
import { WRITES } from '../../sql/traits.js'
import { asBuffer, exactInteger, type Bound } from '../../sql/values.js'
import type { Field, Row } from '../../types.js'
import { isBusy, type Engine, type Prepared, type SqliteValue } from './engine.js'

// Any star but that of COUNT(*).
const STAR = /\*(?!\s*\))/

/** A prepared statement. SQLite prepares it again by itself when a table changes. */
export class Query {
  readonly #prepared: Prepared
  readonly #givesRows: boolean
  readonly #writes: boolean
  readonly #upserts: boolean
  /** For an insert into a table with row ids: gives the connection's last id, if the table has a row with it. */
  readonly #findLastId: Prepared | undefined
  /** Arrays are quicker to get than objects, but the names of the columns can be kept only if the SQL spells them out. */
  readonly #names: string[] | undefined
  #givesArrays = false

  constructor(engine: Engine, { text, verb, template }: Statement) {
    this.#prepared = engine.prepare(text)
    this.#prepared.setReadBigInts(true)
    const names = this.#prepared.columns().map(({ name }) => name)
    this.#givesRows = names.length > 0
    this.#names = STAR.test(text) ? undefined : names
    this.#writes = WRITES.has(verb)
    this.#upserts = template.upserts
    this.#findLastId =
      template.insertsInto && !this.#givesRows ? prepareIdSearch(engine, template.insertsInto) : undefined
  }

  run<F extends Form>(values: SqliteValue[], form: F): Outcome<RowIn<F>> {
    if (this.#writes && !this.#givesRows) return this.#write(values)
    const names = this.#names
    const arrays = form === 'arrays' || names !== undefined
    if (arrays !== this.#givesArrays) this.#prepared.setReturnArrays((this.#givesArrays = arrays))
    // Only all() takes a statement to its end, even one that gives no columns, such as PRAGMA incremental_vacuum.
    const found = this.#prepared.all(...values)
    if (!this.#givesRows) return { rows: [], changes: 0, insertId: undefined }
    for (let index = 0; index < found.length; index++) {
      const row = found[index]
      found[index] = form === 'arrays' ? toFields(row) : names ? toRow(names, toFields(row)) : toPlainRow(row)
    }
    return { rows: found as RowIn<F>[], changes: undefined, insertId: undefined }
  }

  iterate(values: SqliteValue[]): Iterator<unknown> {
    // The iterator of @photostructure/sqlite does not keep its statement alive, and crashes once that is collected.
    return Object.assign(this.#prepared.iterate(...values), { statement: this.#prepared })
  }

  #write(values: SqliteValue[]): Outcome<never> {
    // An upsert that updates leaves the id of an earlier insert. So the id is its own only if that row is new.
    const earlier = this.#upserts ? this.#lastIdInTable() : undefined
    const { changes, lastInsertRowid } = this.#prepared.run(...values)
    const isOwn =
      changes > 0 &&
      this.#findLastId &&
      (!this.#upserts || (lastInsertRowid !== earlier && this.#lastIdInTable() !== undefined))
    return { rows: [], changes: Number(changes), insertId: isOwn ? exactInteger(lastInsertRowid) : undefined }
  }

  #lastIdInTable(): bigint | undefined {
    return (this.#findLastId?.all()[0] as { id: bigint } | undefined)?.id
  }
}

function prepareIdSearch(engine: Engine, table: string): Prepared | undefined {
  try {
    const prepared = engine.prepare(`SELECT _rowid_ AS id FROM ${table} WHERE _rowid_ = last_insert_rowid()`)
    prepared.setReadBigInts(true)
    return prepared
  } catch (error) {
    if (isBusy(error)) throw error
    // The table is a view, or was made WITHOUT ROWID.
    return undefined
  }
}

export function toSqlite(value: Bound): SqliteValue {
  // The drivers bind a number as a float, which a text column would keep as "1.0".
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as boolean | number)
  return value instanceof Date ? value.toISOString() : (value as SqliteValue)
}

/** The drivers' own rows have no prototype, which makes them slow to read and unlike those of the other databases. */
export function toPlainRow(found: unknown): Row {
  const row: Row = {}
  for (const name of Object.keys(found as Row)) setField(row, name, toField((found as Row)[name]))
  return row
}

function toFields(found: unknown): Field[] {
  const fields = found as Field[]
  for (let index = 0; index < fields.length; index++) fields[index] = toField(fields[index])
  return fields
}

function toField(field: unknown): Field {
  if (typeof field === 'bigint') return exactInteger(field)
  if (typeof field !== 'object' || field === null) return field as Field
  return field instanceof Uint8Array ? asBuffer(field) : Buffer.from(field as ArrayBuffer)
}
