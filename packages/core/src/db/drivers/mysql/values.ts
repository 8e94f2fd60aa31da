import type mysql from 'mysql2'
import type { Statement } from '../../sql/statement.js'
import { asBuffer, exactInteger, fitsInt64, type Bound } from '../../sql/values.js'
import type { Field } from '../../types.js'

// The protocol's types of columns, and one of their flags.
const FLOAT = 4
const TIMESTAMP = 7
const LONGLONG = 8
const DATETIME = 12
const BIT = 16
const NEWDECIMAL = 246
const BINARY_FLAG = 128

/** As text, a larger integer would be compared as a float. None can come from a JSON body. */
function fitsText(value: Bound): value is number | bigint | boolean {
  return (
    typeof value === 'number' ||
    typeof value === 'boolean' ||
    (typeof value === 'bigint' && Number.isSafeInteger(Number(value)))
  )
}

export function comparesNumberWithColumn({ values, slots }: Statement): boolean {
  return values.some((value, index) => slots[index]?.comparedWith && fitsText(value))
}

export function toMysql(
  { values, slots }: Statement,
  bitColumns: ReadonlySet<string> | undefined,
  driver: typeof mysql,
): mysql.ExecuteValues[] {
  return values.map((value, index) => {
    const column = slots[index]?.comparedWith
    if (column !== undefined && fitsText(value) && !bitColumns?.has(column)) return String(Number(value))
    // mysql2 would send a number as a float and a bigint as a string, and the server computes with both as floats.
    const { BIGINT, DECIMAL } = driver.TypedParameter
    if (typeof value === 'bigint') return fitsInt64(value) ? BIGINT(value) : DECIMAL(String(value))
    if (typeof value === 'number' && Number.isSafeInteger(value)) return BIGINT(value)
    return value instanceof Uint8Array ? asBuffer(value) : (value as mysql.ExecuteValues)
  })
}

/** Changes the fields in place. */
export function readFields(columns: mysql.FieldPacket[], rows: Field[][]): void {
  for (let index = 0; index < columns.length; index++) {
    const read = readerOf(columns[index]!)
    if (read) for (const row of rows) if (row[index] !== null) row[index] = read(row[index] as never)
  }
}

function readerOf({ columnType, decimals, flags }: mysql.FieldPacket): ((field: never) => Field) | undefined {
  // The sum of an integer column is a decimal without a fraction.
  if (columnType === LONGLONG || (columnType === NEWDECIMAL && decimals === 0)) return exactInteger
  if (columnType === DATETIME || columnType === TIMESTAMP) return readDate
  if (columnType === BIT) return Number(flags) & BINARY_FLAG ? readComputedBits : readBits
  return columnType === FLOAT ? readFloat : undefined
}

/** A date with a zero for its month or day names no moment, and stays text. */
function readDate(text: string): Date | string {
  const date = new Date(`${text.replace(' ', 'T')}Z`)
  return date.getUTCDate() === Number(text.slice(8, 10)) ? date : text
}

/** The shortest decimal that the column would store as this float: 19.99, and not 19.989999771118164. */
function readFloat(float: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(float.toPrecision(digits))
    if (Math.fround(short) === float) return short
  }
  return float
}

const readBits = (bytes: Buffer): number | bigint => exactInteger(BigInt(`0x0${bytes.toString('hex')}`))

// MariaDB writes the result of an expression, such as MAX(bits), in digits.
function readComputedBits(bytes: Buffer): number | bigint {
  const text = bytes.toString('latin1')
  return /^\d+$/.test(text) ? exactInteger(text) : readBits(bytes)
}

/** The protocol does not say whether an id has a sign. The server makes no negative ones, so only the statement can. */
export function readInsertId(id: number | string, { text, values }: Statement): number | bigint | undefined {
  const signed = exactInteger(id)
  if (signed >= 0) return signed === 0 ? undefined : signed
  const given =
    text.includes(String(signed)) ||
    values.some((value) => typeof value !== 'object' && String(value) === String(signed))
  return given ? signed : BigInt.asUintN(64, BigInt(signed))
}
