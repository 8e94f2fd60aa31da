const SPECIAL = /[&<>"'\r]/

/** Escapes for element content and quoted attributes. A parser would read a bare carriage return as a line feed. */
export function escapeHtml(text: string): string {
  let index = text.search(SPECIAL)
  if (index === -1) return text

  let escaped = ''
  let from = 0
  for (; index < text.length; index++) {
    const entity = entityOf(text.charCodeAt(index))
    if (entity === undefined) continue
    escaped += text.slice(from, index) + entity
    from = index + 1
  }
  return escaped + text.slice(from)
}

function entityOf(code: number): string | undefined {
  if (code > 62) return undefined
  if (code === 38) return '&amp;'
  if (code === 60) return '&lt;'
  if (code === 62) return '&gt;'
  if (code === 34) return '&quot;'
  if (code === 39) return '&#39;'
  return code === 13 ? '&#13;' : undefined
}
