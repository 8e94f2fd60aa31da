import type { Dialect, Value } from '../types.js'

/** What a driver is given for one placeholder. */
export type Bound = Value | readonly Bound[]

// PostgreSQL's own limit, which also ends the walk through an array that holds itself.
const MOST_DIMENSIONS = 6

/** The same as `faultOf`, where a value may also be an array. */
export function faultInArray(value: unknown, dialect: Dialect, depth = 0): string | undefined {
  if (!Array.isArray(value)) return faultOf(value, dialect)
  if (depth === MOST_DIMENSIONS) return `an array of more than ${MOST_DIMENSIONS} dimensions`
  for (const item of value) {
    const fault = faultInArray(item, dialect, depth + 1)
    if (fault !== undefined) return Array.isArray(item) ? fault : `an array with an item that is ${fault}`
  }
  return undefined
}

/** Says why some database would change a value without a word. It never repeats the value. */
export function faultOf(value: unknown, dialect: Dialect): string | undefined {
  if (value === null || typeof value === 'boolean' || value instanceof Uint8Array) return undefined
  if (value === undefined) return 'undefined. Pass null for NULL'
  if (typeof value === 'string') {
    return value.includes('\0') ? 'a string with a NUL character. Pass binary data as a Buffer' : undefined
  }
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) return 'not a finite number'
    // Beyond 64 bits it fits no integer column, so it is meant as a float.
    const rounded = Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) <= 2 ** 64
    return rounded ? 'an integer beyond 2^53, which may have been rounded. Pass a bigint' : undefined
  }
  if (typeof value === 'bigint') {
    return dialect === 'sqlite' && !fitsInt64(value) ? 'a bigint beyond the 64 bits of SQLite' : undefined
  }
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : undefined
  if (Array.isArray(value)) return 'an array, which fits only a placeholder that is alone in "IN (…)"'
  return typeof value === 'object' ? 'an object. Pass JSON as a string' : `a ${typeof value}`
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value
}

/** A number where that is exact, else a bigint. */
export function exactInteger(value: string | number | bigint): number | bigint {
  const number = Number(value)
  return Number.isSafeInteger(number) ? number : BigInt(value)
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}
