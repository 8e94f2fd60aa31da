/**
 * Makes a function that replaces these ASCII characters. It is faster than `replace` with a callback, which is what
 * the engines use.
 */
export function escaper(entities: Readonly<Record<string, string>>): (text: string) => string {
  const characters = Object.keys(entities).join('')
  const special = new RegExp(`[${characters.replace(/[\\\]^-]/g, '\\$&')}]`)
  const byCode = Array.from({ length: 128 }, (_, code) => entities[String.fromCharCode(code)])

  return (text) => {
    let index = text.search(special)
    if (index === -1) return text

    let escaped = ''
    let from = 0
    for (; index < text.length; index++) {
      const code = text.charCodeAt(index)
      const entity = code < 128 ? byCode[code] : undefined
      if (entity === undefined) continue
      escaped += text.slice(from, index) + entity
      from = index + 1
    }
    return escaped + text.slice(from)
  }
}

/** A faster function with the results of an engine's own, which is asked what it makes of each ASCII character. */
export function escaperLike(escape: (text: string) => string): (text: string) => string {
  const characters = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code))
  const pairs = characters.map((character) => [character, escape(character)] as const)
  return escaper(Object.fromEntries(pairs.filter(([character, entity]) => entity !== character)))
}

/** Escapes for element content and quoted attributes. A parser would read a bare carriage return as a line feed. */
export const escapeHtml = escaper({
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
  '\r': '&#13;',
})

/** JSON has these characters only within strings, where an escape means the same. */
export function escapeJson(text: string): string {
  return text.replace(/[<>&'\u2028\u2029]/g, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/** JSON that cannot end a `<script>`, or an attribute in single quotes. */
export function json(value: unknown): string {
  return escapeJson(JSON.stringify(value) ?? 'null')
}
