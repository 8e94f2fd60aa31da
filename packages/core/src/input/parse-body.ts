import { parse as parseSecurely } from 'secure-json-parse'
import { BadJson } from '../base/errors.js'
import { isCharset } from '../base/settings.js'
import { decodeText, markedCharset, mixesUtf8WithOtherBytes, withoutMark } from './charset.js'
import type { MediaType } from './media-type.js'
import type { InputRules } from './rules.js'
import { parseUrlEncoded } from './urlencoded.js'

const XML_ENCODING = /^<\?xml[^>]*?\sencoding\s*=\s*["']([\w.-]+)/
const WIDE = /^(?:utf-?(?:16|32)|ucs-?[24]|unicode$)/

/** What `request.body` becomes: data for JSON and forms, text for text and XML, and otherwise the bytes. */
export function parseBody(bytes: Buffer, type: MediaType, rules: InputRules): unknown {
  if (type.kind === 'json') return parseJson(bytes, type, rules)
  if (type.kind === 'form') return parseForm(bytes, type, rules)
  if (type.kind === 'text') return withoutMark(textOf(bytes, type, rules.fallbackCharset))
  return bytes.length === 0 ? {} : bytes
}

/** The body in the charset that its byte order mark, its type or its XML declaration gives, in that order. */
export function textOf(bytes: Buffer, type: MediaType, fallback: string | false): string {
  const marked = markedCharset(bytes)
  if (marked !== undefined) return decodeText(bytes, marked, fallback)
  const start = bytes.toString('latin1', 0, 200)
  if (start.startsWith('<\0?\0')) return decodeText(bytes, 'utf-16le', fallback)
  if (start.startsWith('\0<\0?')) return decodeText(bytes, 'utf-16be', fallback)
  if (!start.startsWith('<?xml')) return decodeText(bytes, type.charset, fallback)

  // Programs often name the encoding that the text had in memory. These bytes are single, so that is not UTF-16, and
  // what only its declaration calls UTF-8 may be anything.
  const sent = WIDE.test(type.charset ?? '') ? undefined : type.charset
  const declared = XML_ENCODING.exec(start)?.[1]?.toLowerCase() ?? ''
  const trusted = isCharset(declared) && !WIDE.test(declared) && !/^(?:utf-?8|(?:us-)?ascii)$/.test(declared)
  // The fallback would garble all of a text that is UTF-8 as declared, but for a stray byte.
  const isDamaged = /^utf-?8$/.test(declared) && mixesUtf8WithOtherBytes(bytes)
  return decodeText(bytes, sent ?? (trusted ? declared : undefined), isDamaged ? false : fallback)
}

function parseJson(bytes: Buffer, type: MediaType, rules: InputRules): unknown {
  // JSON is UTF-8 unless it says otherwise (RFC 8259), so there is no fallback.
  const text = decodeText(bytes, markedCharset(bytes) ?? type.charset, false)
  try {
    return parseSecurely(text, rules)
  } catch (error) {
    if (text.trim() === '') return {}
    // V8 quotes the text around the fault, which may be a password on its way to the log.
    throw new BadJson(
      (error as Error).message.replace(/(?:^|, )(?:\.{3})?".*"(?:\.{3})? is not valid JSON$/s, '') || 'Unexpected text',
    )
  }
}

function parseForm(bytes: Buffer, type: MediaType, rules: InputRules): unknown {
  const marked = markedCharset(bytes)
  const wide = marked !== undefined || type.charset?.startsWith('utf-16') === true
  const narrow = wide ? Buffer.from(withoutMark(textOf(bytes, type, false))) : bytes
  return parseUrlEncoded(withoutFinalLines(narrow.toString('latin1')), rules, wide ? 'utf-8' : type.charset)
}

/** A form that is sent from a file ends in line breaks. One that is data would be percent-encoded. */
function withoutFinalLines(text: string): string {
  const end = text.trimEnd().length
  const lineBreak = text.slice(end).search(/[\r\n]/)
  return lineBreak === -1 ? text : text.slice(0, end + lineBreak)
}
