import { isUtf8 } from 'node:buffer'
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { BadEncoding, BadName, NotFound } from './errors.js'

/** Where templates are. */
export interface Folder {
  readonly path: string
  readonly extension: string
}

const OUTSIDE = /^[/\\]|^[a-z]:|(?:^|[/\\])\.\.(?:[/\\]|$)/i

export function isSafeName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && !name.includes('\0') && !OUTSIDE.test(name)
}

export function fileOf({ path, extension }: Folder, name: string): string {
  if (!isSafeName(name)) throw new BadName(name)
  return join(path, name.endsWith(extension) ? name : name + extension)
}

export function isFile(file: string): boolean {
  try {
    return statSync(file).isFile()
  } catch {
    return false
  }
}

/** The same text whether it was saved with a byte order mark, as UTF-16, or with any kind of line ending. */
export function readTemplate(file: string): string {
  let bytes: Buffer
  try {
    bytes = readFileSync(file)
  } catch (error) {
    throw isFile(file) ? error : new NotFound(file)
  }
  return decode(bytes, file)
    .replace(/^\uFEFF/, '')
    .replace(/\r\n?/g, '\n')
}

function decode(bytes: Buffer, file: string): string {
  // Without a mark, UTF-16 shows by the zero byte in its first character.
  const little = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)
  const big = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)
  if (!little && !big && isUtf8(bytes)) return bytes.toString()
  // The zeros of UTF-32 would otherwise pass for UTF-16.
  const text = (little || big) && bytes.length % 2 === 0 ? (big ? bytes.swap16() : bytes).toString('utf16le') : '\0'
  if (text.includes('\0')) throw new BadEncoding(file)
  return text
}
