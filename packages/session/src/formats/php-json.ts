import { MAX_DEPTH } from './php-reader.js'
import { isPhpInteger, phpArray, phpFloat, toPhp } from './php-writer.js'

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s"[\]{},:]+/g

/** The keys of a session in JSON, each with its own source, since parsing would round numbers. Throws if it is not one. */
export function splitJson(text: string): Map<string, string> {
  const root: unknown = JSON.parse(text)
  if (typeof root !== 'object' || root === null) throw new SyntaxError('A session is an array')
  const parts: string[] = []
  let depth = 0
  let start = 0
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (depth === 1) start = index
    if (token === '[' || token === '{') {
      if (++depth > MAX_DEPTH) throw new SyntaxError('Nested too deeply')
      continue
    }
    if (token === ']' || token === '}') depth--
    if (depth === 1) parts.push(text.slice(start, index + token.length))
  }
  if (Array.isArray(root)) return new Map(parts.map((part, index) => [String(index), part]))
  const values = new Map<string, string>()
  for (let index = 0; index < parts.length; index += 2)
    values.set(JSON.parse(parts[index]!) as string, parts[index + 1]!)
  return values
}

export function joinJson(values: readonly (readonly [key: string, text: string])[]): string {
  return values.length === 0 ? '[]' : `{${values.map(([key, text]) => `${toJson(key)}:${text}`).join(',')}}`
}

/** JSON with the escapes of `json_encode`. What JSON cannot hold comes only from a file of the other kind. */
export function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value)
  if (typeof value === 'string')
    return JSON.stringify(value.toWellFormed()).replace(/[/\u0080-\uffff]/g, (unit) =>
      unit === '/' ? '\\/' : `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
    )
  if (Object.is(value, -0)) return '-0.0'
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  if (Buffer.isBuffer(value)) return toJson(value.toString())
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`
  const entries = Object.entries(value).map(([key, item]): [string, string] => [key, toJson(item)])
  return entries.length === 0 ? '{}' : joinJson(entries)
}

/** Converts from the source, which keeps big integers, floats such as 1.0, and the order of keys. */
export function jsonToPhp(text: string): string {
  const tokens = text.match(TOKEN)!
  let at = 0
  function next(): string {
    const token = tokens[at++]!
    if (isPhpInteger(token)) return `i:${token};`
    if (/^[-\d]/.test(token)) return phpFloat(Number(token))
    if (token !== '[' && token !== '{') return toPhp(JSON.parse(token))
    const entries: [string, string][] = []
    while (tokens[at] !== ']' && tokens[at] !== '}')
      entries.push([token === '[' ? String(entries.length) : (JSON.parse(tokens[at++]!) as string), next()])
    at++
    return phpArray(entries)
  }
  return next()
}
