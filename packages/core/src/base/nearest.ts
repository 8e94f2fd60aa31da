import { closest, distance } from 'fastest-levenshtein'

/** A sentence that suggests the likeliest intended name, or nothing if none is near. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const names = [...known]
  if (names.length === 0) return ''
  const nearest = closest(name, names)
  return distance(name, nearest) <= Math.max(2, nearest.length * 0.6) ? ` Did you mean "${nearest}"?` : ''
}

/** Whether one name could be a slip for the other. */
export function isNear(one: string, other: string): boolean {
  return distance(one.toLowerCase(), other.toLowerCase()) <= 2
}
