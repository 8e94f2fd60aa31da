/** A request's path, decoded once. Its segments are cut out only where a route asks for them. */
export interface Path {
  /** The whole path, with at most one trailing slash. */
  readonly text: string
  /** The length without that slash. */
  readonly end: number
  /** Whether values cut from it may need `unmask`. */
  readonly masked: boolean
}

// Three characters travel as lone surrogates, which decoding never produces. An encoded slash must not separate, and
// the long s and the Kelvin sign would otherwise pass for "s" and "k" wherever letter case is ignored.
const ENCODED_SLASH = '\uDC2F'
const MASKS: Record<string, string> = { '\u017F': '\uDC73', '\u212A': '\uDC6B' }
const ORIGINALS: Record<string, string> = { [ENCODED_SLASH]: '/', '\uDC73': '\u017F', '\uDC6B': '\u212A' }

export function mask(text: string): string {
  return text.replace(/[\u017F\u212A]/g, (char) => MASKS[char]!)
}

export function unmask(text: string): string {
  return text.replace(/[\uDC2F\uDC6B\uDC73]/gu, (char) => ORIGINALS[char]!)
}

/** Percent-decodes and masks; `undefined` for bad encoding. */
export function decode(text: string): string | undefined {
  try {
    return mask(decodeURIComponent(text.replace(/%2f/gi, ENCODED_SLASH)))
  } catch {
    return undefined
  }
}

const NOT_ASCII = /[\u0080-\uFFFF]/

/** Folds letter case as a case-insensitive regular expression does, keeping the length. */
export function fold(text: string): string {
  if (!NOT_ASCII.test(text)) return text.toLowerCase()
  return text.replace(/./gsu, (char) => {
    const upper = char.toUpperCase()
    const sameLetter = upper.length === char.length && NOT_ASCII.test(upper)
    const folded = (sameLetter ? upper : char).toLowerCase()
    return folded.length === char.length ? folded : char
  })
}

/** A quick test: `false` if `fold` would leave the text as it is. */
export function mayFold(text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if ((code >= 65 && code <= 90) || code > 127) return true
  }
  return false
}

/** Reads a path as it came in a request; `undefined` for bad encoding. */
export function readPath(raw: string): Path | undefined {
  if (!raw.includes('%')) return pathOf(raw, false)
  const text = decode(raw)
  return text === undefined ? undefined : pathOf(text, true)
}

const SLASH = 47

export function pathOf(text: string, masked: boolean): Path {
  let end = text.length
  while (end > 0 && text.charCodeAt(end - 1) === SLASH) end--
  return { text: text.length > end + 1 ? text.slice(0, end + 1) : text, end, masked }
}

/** Where the segment ends that follows the slash at `start`. */
export function segmentEnd({ text, end }: Path, start: number): number {
  let index = start + 1
  while (index < end && text.charCodeAt(index) !== SLASH) index++
  return index
}
