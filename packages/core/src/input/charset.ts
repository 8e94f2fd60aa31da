import { isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { BadEncoding, UnknownCharset } from '../base/errors.js'
import { isCharset } from '../base/settings.js'

/** The charset that a byte order mark stands for. It overrules any label. */
export function markedCharset(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8'
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined
}

/**
 * Bytes as text, never with replacement characters. A UTF-8 byte order mark is kept.
 *
 * @param fallback For bytes that have no charset and are not UTF-8. Without one, they are refused.
 */
export function decodeText(bytes: Buffer, charset: string | undefined, fallback: string | false): string {
  if (charset === undefined || charset === 'utf-8') {
    const text = bytes.toString()
    // Each bad byte has become a replacement character, so only text with one needs the check.
    if (!text.includes('\uFFFD') || isUtf8(bytes)) return text
    if (charset !== undefined || fallback === false) throw new BadEncoding('UTF-8')
  }
  const label = charset ?? (fallback as string)
  if (!isCharset(label)) throw new UnknownCharset(label.slice(0, 40))

  const decoder = new TextDecoder(label, { fatal: true })
  try {
    // Some Node.js versions read Windows-1252 as ISO-8859-1, and lose the euro sign, unless they are streaming.
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    throw new BadEncoding(decoder.encoding.toUpperCase())
  }
}

export function mixesUtf8WithOtherBytes(bytes: Buffer): boolean {
  return !isUtf8(bytes) && /[^\p{ASCII}\uFFFD]/u.test(bytes.toString())
}

export function withoutMark(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text
}
