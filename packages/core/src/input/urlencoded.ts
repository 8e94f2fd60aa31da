import { Fields } from './brackets.js'
import { decodeText } from './charset.js'
import type { InputRules } from './rules.js'

const NOT_ASCII = /[\u0080-\uFFFF]/
const CHARSET_FIELD = /(?:^|&)_charset_=([\w-]+)/

/**
 * Reads a query string or a form.
 *
 * @param text One character for each byte.
 */
export function parseUrlEncoded(text: string, rules: InputRules, declared?: string): Record<string, unknown> {
  if (text === '') return {}
  // A browser fills a hidden field of this name with the charset that it used.
  const charset = (declared ?? CHARSET_FIELD.exec(text)?.[1])?.toLowerCase()
  const ascii = !NOT_ASCII.test(text)
  const fields = new Fields(rules)

  function decode(encoded: string): string {
    const spaced = encoded.includes('+') ? encoded.replaceAll('+', ' ') : encoded
    if (ascii && !spaced.includes('%')) return spaced
    if (ascii && (charset === undefined || charset === 'utf-8')) {
      try {
        return decodeURIComponent(spaced)
      } catch {
        // Another charset, or a percent sign that stands for itself.
      }
    }
    const bytes = spaced.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    return decodeText(Buffer.from(bytes, 'latin1'), charset, rules.fallbackCharset)
  }

  for (let start = 0, end = 0; start < text.length; start = end + 1) {
    end = text.indexOf('&', start)
    if (end === -1) end = text.length
    if (end === start) continue
    const pair = text.slice(start, end)
    const equals = pair.indexOf('=')
    if (equals === -1) fields.add(decode(pair), '')
    else fields.add(decode(pair.slice(0, equals)), decode(pair.slice(equals + 1)))
  }
  return fields.toObject()
}
