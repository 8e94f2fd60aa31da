import { isUtf8 } from 'node:buffer'
import { readFileSync, statSync, type Stats } from 'node:fs'
import { BadEncoding, NotFound } from './errors.js'

export function isFile(file: string): boolean {
  return statOf(file)?.isFile() ?? false
}

export function isFolder(path: string): boolean {
  return statOf(path)?.isDirectory() ?? false
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })
  } catch {
    // The name is too long, or leads through a file.
    return undefined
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
