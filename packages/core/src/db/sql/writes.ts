// The SQL of insert(), update() and delete().
import { badArgument } from '../arguments.js'
import { BadValue, MissingValue } from '../errors.js'
import type { Dialect } from '../types.js'
import { bind, markOf, Statement, valuesFor } from './statement.js'
import { templateOf, type Slot } from './template.js'
import { nextToken } from './tokens.js'
import { faultInArray, faultOf, type Bound } from './values.js'

type Columns = Record<string, unknown>

// SQLite's limit. The servers take twice as many, but pg cannot read the description of such a statement.
const MOST_VALUES = 32766
// At up to three bytes for each, this stays under the 16 MiB that MariaDB takes in one statement by default.
const MOST_CHARACTERS = 4_000_000
// PostgreSQL cuts a longer name short, which could make it the name of another column.
const LONGEST_POSTGRES_NAME = 63

/** Gives as few statements as the limits allow, and none for no rows. Every row is checked before the first runs. */
export function insertStatements(table: unknown, given: unknown, returning: unknown, dialect: Dialect): Statement[] {
  const into = `INSERT INTO ${quoteTable(table, dialect)}`
  const ending = returning === undefined ? '' : ` RETURNING ${quote(returning, 'The option "returning"', dialect)}`
  const rows = Array.from(Array.isArray(given) ? given : [given], (row) => checkRow(row, 'A row to insert'))
  if (rows[0] === undefined) return []
  const names = Object.keys(rows[0])
  const lists = rows.map((row, index) =>
    valuesOf(row, names, dialect, Array.isArray(given) ? ` of row ${index + 1}` : ''),
  )
  if (names.length === 0) {
    const statement = bind(`${into} ${dialect === 'mysql' ? '() VALUES ()' : 'DEFAULT VALUES'}${ending}`, [], dialect)
    return rows.map(() => statement)
  }

  // Only the SQL for one row is parsed, however many there are.
  const opening = `${into} (${quoteColumns(names, dialect).join(', ')}) VALUES `
  const template = templateOf(`${opening}(${names.map(() => '?').join(', ')})${ending}`, dialect)
  return inChunks(lists).map((chunk) => {
    let count = 0
    const tuples = chunk.map((list) => `(${list.map(() => markOf(++count, dialect)).join(', ')})`)
    const slots = chunk.flatMap((): Slot[] => template.slots)
    return new Statement(template, opening + tuples.join(', ') + ending, chunk.flat(), slots)
  })
}

export function updateStatement(
  table: unknown,
  changes: unknown,
  where: unknown,
  params: unknown,
  dialect: Dialect,
): Statement {
  const row = checkRow(changes, 'The changes')
  const names = Object.keys(row)
  if (names.length === 0) throw badArgument('The changes', 'an object with at least one column', '')
  const values = valuesOf(row, names, dialect, '')
  const clause = whereClause(where, dialect)
  // Checked apart, so that an error counts only the placeholders that the caller wrote.
  const condition = templateOf(clause, dialect)
  const given = valuesFor(condition, params, dialect)

  const named = condition.names.size > 0
  const settings = quoteColumns(names, dialect).map(
    (name, index) => `${name} = ${named ? `:flight_set_${index}` : '?'}`,
  )
  const all = named
    ? { ...(params as object), ...Object.fromEntries(values.map((value, index) => [`flight_set_${index}`, value])) }
    : [...values, ...given]
  return bind(
    `UPDATE ${quoteTable(table, dialect)} SET ${settings.join(', ')} ${clause}`,
    all,
    dialect,
    dialect === 'postgres',
  )
}

export function deleteStatement(table: unknown, where: unknown, params: unknown, dialect: Dialect): Statement {
  return bind(
    `DELETE FROM ${quoteTable(table, dialect)} ${whereClause(where, dialect)}`,
    params,
    dialect,
    dialect === 'postgres',
  )
}

function whereClause(where: unknown, dialect: Dialect): string {
  const isText = typeof where === 'string'
  if (isText && nextToken(where, 0, dialect)) return `WHERE ${where}`
  throw badArgument(
    'The argument "where"',
    'a condition such as "id = ?", or "1 = 1" for every row',
    isText ? '' : where,
  )
}

function checkRow(row: unknown, what: string): Columns {
  // The keys of a Map, a Date or a promise are not its content, and would make an empty row.
  if (Object.prototype.toString.call(row) === '[object Object]') return row as Columns
  throw badArgument(what, 'a plain object with a value for each column', row)
}

function valuesOf(row: Columns, names: string[], dialect: Dialect, ofRow: string): Bound[] {
  const values = names.map((name) => {
    if (!Object.hasOwn(row, name))
      throw new MissingValue(`the column "${name}"${ofRow}. All rows need the same columns`)
    const value = row[name]
    const fault = dialect === 'postgres' ? faultInArray(value, dialect) : faultOf(value, dialect)
    if (fault !== undefined) throw new BadValue(`the column "${name}"${ofRow}`, fault)
    return value as Bound
  })
  const keys = Object.keys(row)
  if (keys.length === names.length) return values
  const extra = keys.find((key) => !names.includes(key))
  throw new MissingValue(`the column "${extra}" of row 1. All rows need the same columns`)
}

function inChunks(lists: Bound[][]): Bound[][][] {
  const chunks: Bound[][][] = []
  let [count, characters] = [Infinity, 0]
  for (const list of lists) {
    const size = list.reduce<number>(
      (sum, value) => sum + (typeof value === 'string' || value instanceof Uint8Array ? value.length : 0),
      0,
    )
    if ((count += list.length) > MOST_VALUES || (characters += size) > MOST_CHARACTERS) {
      chunks.push([])
      ;[count, characters] = [list.length, size]
    }
    chunks.at(-1)?.push(list)
  }
  return chunks
}

function quoteColumns(names: string[], dialect: Dialect): string[] {
  // These databases ignore case, so a client's "ROLE" could otherwise win over the application's "role".
  if (dialect !== 'postgres' && new Set(names.map((name) => name.toLowerCase())).size < names.length) {
    throw badArgument('A row', 'free of names that differ only in case', {})
  }
  return names.map((name) => quote(name, 'The name of a column', dialect))
}

/** A dot parts the schema from the table. */
function quoteTable(table: unknown, dialect: Dialect): string {
  const parts = typeof table === 'string' ? table.split('.') : [table]
  return parts.map((part) => quote(part, 'The name of a table', dialect)).join('.')
}

function quote(name: unknown, what: string, dialect: Dialect): string {
  if (typeof name !== 'string' || name === '') throw badArgument(what, 'a string that is not empty', name)
  if (dialect === 'postgres' && Buffer.byteLength(name) > LONGEST_POSTGRES_NAME) {
    throw badArgument(what, `at most ${LONGEST_POSTGRES_NAME} bytes long`, name)
  }
  const mark = dialect === 'mysql' ? '`' : '"'
  return mark + name.replaceAll(mark, mark + mark) + mark
}
