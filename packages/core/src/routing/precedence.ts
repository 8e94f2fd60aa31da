import { Rank, type Shape } from '../pattern/shape.js'

/** A native route's segments, ranked as a Flight route's are. */
export function ranksOf(url: string): number[] {
  const segments = outline(url).split('/').slice(1)
  if (url === '*') return [Rank.wildcard]
  return segments.map((segment) => {
    if (segment.endsWith('*')) return Rank.wildcard
    if (segment === ':' || segment === ':?') return Rank.parameter
    return segment.includes(':') ? Rank.constrained : Rank.literal
  })
}

/** Whether a Flight route takes a path from a native one: the first segment in which they differ decides. */
export function outranks(shape: Shape, native: readonly number[]): boolean {
  for (let index = 0; index < shape.ranks.length || index < native.length; index++) {
    const difference = (shape.ranks[index] ?? Rank.literal) - (native[index] ?? Rank.literal)
    if (difference !== 0) return difference < 0
  }
  // A native wildcard is a plugin's fallback, such as a folder of static files.
  return shape.open
}

/** A test that a shape fails if it shares no path with the native URL, since they have different words at one depth. */
export function overlapTest(url: string): (shape: Shape) => boolean {
  const words = outline(url)
    .split('/')
    .slice(1)
    .map((segment) => (/^[\w.-]+$/.test(segment) ? segment.toLowerCase() : undefined))
  return ({ steps }) => steps.every((step, depth) => typeof step !== 'string' || (words[depth] ?? step) === step)
}

/** Equal for a native and a Flight route that tie. */
export function tieKey(method: string, url: string, ranks: readonly number[]): string {
  return `${method} ${outline(url).replaceAll('()', '').toLowerCase()} ${ranks.join('')}`
}

/** The URL without its names, expressions and trailing slash. */
function outline(url: string): string {
  return url
    .replace(/::|:\w+(\((?:\\.|\([^)]*\)|[^()])*\))?/g, (token, expression?: string) => {
      if (token === '::') return '%3A'
      return expression === undefined ? ':' : ':()'
    })
    .replace(/\/+$/, '')
}
