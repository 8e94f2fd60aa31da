import { isUtf8 } from 'node:buffer'
import { BadValue } from '../errors.js'
import type { ValueCodec } from './format.js'
import { joinJson, jsonToPhp, splitJson, toJson } from './php-json.js'
import { dataOf, MAX_DEPTH, readPhp } from './php-reader.js'
import { isPhpInteger, joinPhp, splitPhp, toPhp } from './php-writer.js'
import { checkPlain } from './values.js'

/** One of the two ways in which Flight turns a session into bytes. */
export interface Serialization extends ValueCodec {
  /** Throws for bytes that are not a session. */
  split(bytes: Buffer): Map<string, string>
  join(values: ReadonlyMap<string, string>): Buffer
}

/** No JSON text starts with this, so a record can hold values of both kinds until it is written. */
const PHP = 'p'

function decode(text: string): unknown {
  return text.startsWith(PHP) ? dataOf(readPhp(text.slice(1))) : JSON.parse(text)
}

export const asJson: Serialization = {
  decode,
  encode(key, value) {
    checkEntry(key, value, key, [], () => false)
    return toJson(value)
  },
  split(bytes) {
    if (!isUtf8(bytes)) throw new SyntaxError('Not UTF-8')
    return splitJson(bytes.toString())
  },
  join: (values) =>
    Buffer.from(joinJson([...values].map(([key, text]) => [key, text.startsWith(PHP) ? toJson(decode(text)) : text]))),
}

export const asPhp: Serialization = {
  decode,
  encode(key, value) {
    checkEntry(key, value, key, [], isPhpScalar)
    return PHP + toPhp(value)
  },
  split: (bytes) => new Map([...splitPhp(bytes.toString('latin1'))].map(([key, text]) => [key, PHP + text])),
  join: (values) =>
    Buffer.from(
      joinPhp([...values].map(([key, text]) => [key, text.startsWith(PHP) ? text.slice(1) : jsonToPhp(text)])),
      'latin1',
    ),
}

/** A small BigInt would come back as a number, and a Buffer of text as a string. */
function isPhpScalar(value: unknown): boolean {
  if (typeof value === 'bigint') return !Number.isSafeInteger(Number(value)) && isPhpInteger(String(value))
  return typeof value === 'number' || (Buffer.isBuffer(value) && !isUtf8(value))
}

/** One lone surrogate, or one level too many, would make PHP drop the whole session. */
function checkEntry(
  key: string,
  value: unknown,
  path: string,
  parents: readonly object[],
  isAllowed: (value: unknown) => boolean,
): void {
  if (!key.isWellFormed() || (typeof value === 'string' && !value.isWellFormed()))
    throw new BadValue(path, 'PHP cannot read text with half of a surrogate pair')
  if (isAllowed(value)) return
  if (!isContainer(value)) return checkPlain(value, path, 'Store plain data')
  if (parents.includes(value)) throw new BadValue(path, 'it contains itself. Store plain data')
  if (parents.length + 1 >= MAX_DEPTH) throw new BadValue(path.slice(0, 80), 'it is nested too deeply for PHP')
  // An empty PHP array reads as a list, and names given to that would be lost without a word.
  if (Array.isArray(value) && Object.keys(value).length > value.length)
    throw new BadValue(path, 'an array with named properties would not come back as it is. Store an object')
  const within = [...parents, value]
  for (const [name, item] of Array.isArray(value) ? value.entries() : Object.entries(value))
    checkEntry(String(name), item, `${path}.${name}`, within, isAllowed)
}

function isContainer(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || prototype === (Array.isArray(value) ? Array.prototype : Object.prototype)
}
