import { asBuffer, exactInteger, type Bound } from '../../sql/values.js'

export type Parser = (text: string) => unknown

// Type ids, from pg_type.
const INT8 = 20
const INT8_ARRAY = 1016
const DATE = 1082
const DATE_ARRAY = 1182
const TIMESTAMP = 1114
const TIMESTAMP_ARRAY = 1115
const TIMESTAMPTZ = 1184
const NUMERIC_ARRAY = 1231
const TEXT_ARRAY = 1009

/** Where pg's own parsers give a string for a count, round a decimal, or depend on the process's time zone. */
export function parsers(standard: (type: number) => Parser): [number, Parser][] {
  const asIs: Parser = (text) => text
  const utc: Parser = (text) => standard(TIMESTAMPTZ)(text.replace(/(?<=\d)(?=(?: BC)?$)/, '+00'))
  const each = (item: unknown, parse: Parser): unknown =>
    Array.isArray(item) ? item.map((inner) => each(inner, parse)) : typeof item === 'string' ? parse(item) : item
  const arrayOf =
    (parse: Parser): Parser =>
    (text) =>
      each(standard(TEXT_ARRAY)(text), parse)
  return [
    [INT8, exactInteger],
    [INT8_ARRAY, arrayOf(exactInteger)],
    [DATE, asIs],
    [DATE_ARRAY, arrayOf(asIs)],
    [TIMESTAMP, utc],
    [TIMESTAMP_ARRAY, arrayOf(utc)],
    [NUMERIC_ARRAY, arrayOf(asIs)],
  ]
}

/** @param json Whether the parameter is JSON, or an array of it. */
export function toPostgres(value: Bound, json: boolean): string | Buffer | null {
  if (typeof value === 'string' || value === null) return value
  // Outside JSON, 1 and 0 fit an integer column as well as a boolean one.
  if (typeof value === 'boolean') return String(json ? value : Number(value))
  if (typeof value !== 'object') return String(value)
  if (value instanceof Date) return timestampOf(value)
  return value instanceof Uint8Array ? asBuffer(value) : `{${value.map((item) => itemOf(item, json)).join(',')}}`
}

function itemOf(item: Bound, json: boolean): string {
  const sent = toPostgres(item, json)
  if (sent === null) return 'NULL'
  if (typeof sent !== 'string') return `"\\\\x${sent.toString('hex')}"`
  return Array.isArray(item) ? sent : `"${sent.replace(/["\\]/g, '\\$&')}"`
}

// pg would write local time, whose offset a column without a time zone drops.
function timestampOf(date: Date): string {
  const [year, iso] = [date.getUTCFullYear(), date.toISOString()]
  if (year >= 1 && year <= 9999) return iso
  // PostgreSQL takes no sign before a year, and has no year 0.
  const rest = iso.slice(iso.indexOf('-', 1))
  return year > 0 ? year + rest : `${String(1 - year).padStart(4, '0')}${rest} BC`
}
