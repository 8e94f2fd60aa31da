import { parse as parseSecurely } from 'secure-json-parse'
import { BadJson } from '../base/errors.js'
import { decodeText, markedCharset, withoutMark } from './charset.js'
import type { MediaType } from './media-type.js'
import type { InputRules } from './rules.js'
import { parseUrlEncoded } from './urlencoded.js'

const XML_ENCODING = /^<\?xml[^>]*?\sencoding\s*=\s*["']([\w.-]+)/

/** What `request.body` becomes: data for JSON and forms, text for text and XML, and otherwise the bytes. */
export function parseBody(bytes: Buffer, type: MediaType, rules: InputRules): unknown {
  if (type.kind === 'json') return parseJson(bytes, type, rules)
  if (type.kind === 'form') return parseForm(bytes, type, rules)
  if (type.kind === 'text') return withoutMark(textOf(bytes, type, rules.fallbackCharset))
  return bytes.length === 0 ? {} : bytes
}

/** The body in the charset that its byte order mark, its type or its XML declaration gives, in that order. */
export function textOf(bytes: Buffer, type: MediaType, fallback: string | false): string {
  const charset = markedCharset(bytes) ?? type.charset ?? XML_ENCODING.exec(bytes.toString('latin1', 0, 200))?.[1]
  return decodeText(bytes, charset?.toLowerCase(), fallback)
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
