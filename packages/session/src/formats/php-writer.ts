import { keyOf, readPhp, type PhpNode } from './php-reader.js'

/** The keys of a serialized session, each with a text that stands alone. Throws if it is not one. */
export function splitPhp(text: string): Map<string, string> {
  const root = readPhp(text)
  if (root.type !== 'a') throw new SyntaxError('A session is an array')
  return new Map(root.entries.map(([key, value]) => [keyOf(key), write(value, { last: 0, of: new Map() })]))
}

export function joinPhp(values: readonly (readonly [key: string, text: string])[]): string {
  const slots: Slots = { last: 1, of: new Map() }
  return phpArray(values.map(([key, text]) => [key, write(readPhp(text), slots)]))
}

interface Slots {
  last: number
  readonly of: Map<PhpNode, number>
}

/** References count values from the start, so they are numbered anew. One to another key's value becomes a copy. */
function write(node: PhpNode, slots: Slots): string {
  if ('target' in node) {
    const slot = slots.of.get(node.target)
    if (slot === undefined) return write(node.target, slots)
    if (node.type === 'r') slots.last++
    return `${node.type}:${slot};`
  }
  slots.last++
  // Past a class that serializes itself the numbers are unknown, so references to later values become copies too.
  if (Number.isFinite(slots.last)) slots.of.set(node, slots.last)
  if (node.type === 'C') slots.last = Infinity
  if ('source' in node) return node.source
  return `${node.head}${node.entries.map(([key, value]) => key.source + write(value, slots)).join('')}}`
}

/** Serializes data that has been checked. */
export function toPhp(value: unknown): string {
  if (value === null) return 'N;'
  if (typeof value === 'boolean') return `b:${Number(value)};`
  if (typeof value === 'bigint') return `i:${value};`
  if (typeof value === 'number')
    return Number.isSafeInteger(value) && !Object.is(value, -0) ? `i:${value};` : phpFloat(value)
  if (typeof value === 'string') return toPhp(Buffer.from(value))
  if (Buffer.isBuffer(value)) return `s:${value.length}:"${value.toString('latin1')}";`
  return phpArray(Object.entries(value as object).map(([key, item]) => [key, toPhp(item)]))
}

export function phpFloat(value: number): string {
  return `d:${Object.is(value, -0) ? '-0' : String(value).replace('Infinity', 'INF').toUpperCase()};`
}

export function phpArray(entries: readonly (readonly [key: string, text: string])[]): string {
  return `a:${entries.length}:{${entries.map(([key, text]) => phpKey(key) + text).join('')}}`
}

/** Whether PHP would take this text for an integer of 64 bits. */
export function isPhpInteger(text: string): boolean {
  return /^(?:0|-?[1-9]\d{0,18})$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
}

function phpKey(key: string): string {
  if (isPhpInteger(key)) return `i:${key};`
  // Latin-1 keeps the low byte of each character, which undoes what keyOf does to a binary key.
  return toPhp(Buffer.from(key, key.isWellFormed() ? 'utf8' : 'latin1'))
}
