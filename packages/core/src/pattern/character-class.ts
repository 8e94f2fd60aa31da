const POSIX: Record<string, string> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  digit: '0-9',
  lower: 'a-z',
  space: '\\s',
  upper: 'A-Z',
  word: '\\w',
  xdigit: '0-9a-fA-F',
}

/** A whole `[…]`. As in PHP, a `]` that comes first is a member. */
export const CHARACTER_CLASS = /\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]/suy

/** A backslash sequence that stands for one character, or for any one of a kind. */
export const CHARACTER_ESCAPE =
  /\\(?:[dDsSwWfnrtv]|[pP](?:\{[^}]*\}|[A-Z])|[ux]\{[\da-fA-F]+\}|x[\da-fA-F]{2}|u[\da-fA-F]{4})/y

/** Rewrites what PHP's expressions allow and JavaScript's Unicode mode refuses, such as `[\w-\_]` or `\pL`. */
export function toUnicodeMode(source: string): string {
  return source
    .replace(/^(\[\^?)\]/, '$1\\]')
    .replace(/\\x\{|\\[pP][A-Z]|\\.|\[:(\w+):\]/gsu, (token, posix: string | undefined) => {
      if (posix !== undefined) return POSIX[posix] ?? token
      if (token === '\\x{') return '\\u{'
      if (/^\\[pP][A-Z]$/.test(token)) return `${token.slice(0, 2)}{${token[2]}}`
      return /^\\[\da-zA-Z]/.test(token) ? token : `\\u{${token.codePointAt(1)!.toString(16)}}`
    })
    .replace(/(?<=\\[dDsSwW])-|-(?=\\[dDsSwW])/g, '\\-')
}
