import { parse, stringify } from 'devalue'
import { BadValue } from '../errors.js'
import type { ValueCodec } from './format.js'

/** No JSON text starts with this, so a record may hold both kinds, and the option can change while sessions live. */
const STRUCTURED = 's'

function decode(text: string): unknown {
  // The commonest value, a string without escapes, needs no parser.
  if (text.startsWith('"') && !text.includes('\\')) return text.slice(1, -1)
  return text.startsWith(STRUCTURED)
    ? parse(text.slice(1), { Buffer: ([hex]: [string]) => Buffer.from(hex, 'hex') })
    : JSON.parse(text)
}

export const jsonValues: ValueCodec = {
  decode,
  encode(key, value) {
    checkPlain(value, key, "Store plain data, or set serialization: 'structured'")
    return JSON.stringify(value)
  },
}

export const structuredValues: ValueCodec = {
  decode,
  encode(key, value) {
    try {
      // In a list, since a reducer's empty string would read as "not mine".
      return (
        STRUCTURED + stringify(value, { Buffer: (item: unknown) => Buffer.isBuffer(item) && [item.toString('hex')] })
      )
    } catch (error) {
      throw new BadValue(
        key + ((error as { path?: string }).path ?? ''),
        `${(error as Error).message}. Store plain data`,
      )
    }
  },
}

/** Throws unless the value is made of plain objects, arrays, strings, finite numbers, booleans and null. */
export function checkPlain(value: unknown, path: string, advice: string, parents: object[] = []): void {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return
  if (typeof value !== 'object') {
    const kind = typeof value === 'number' || value === undefined ? String(value) : `a ${typeof value}`
    throw new BadValue(path, `${kind} would not come back as it is. ${advice}`)
  }
  if (parents.includes(value)) throw new BadValue(path, `it contains itself. ${advice}`)

  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype !== null && prototype !== (Array.isArray(value) ? Array.prototype : Object.prototype)) {
    throw new BadValue(path, `a ${value.constructor?.name || 'class instance'} would not come back as it is. ${advice}`)
  }
  parents.push(value)
  for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value))
    checkPlain(item, `${path}.${key}`, advice, parents)
  parents.pop()
}
