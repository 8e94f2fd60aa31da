import { UnknownMethod } from '../base/errors.js'

const METHODS = /^\s*(?:((?:[a-z-]+|\*)(?:\s*\|\s*[a-z-]+)*)(?:\s+|$))?/i

export interface Head {
  /** In upper case; `undefined` stands for every method. */
  readonly methods: readonly string[] | undefined
  /** Where the path begins. */
  readonly start: number
}

/** Reads the `GET|POST ` in front of a pattern's path. */
export function readMethods(source: string, supported: readonly string[]): Head {
  const [head, list] = METHODS.exec(source)!
  if (list === undefined) return { methods: undefined, start: head.length }

  // A lone word that is no method is a path that lacks its slash, and a lone star is the wildcard.
  const alone = head.length === source.length && !list.includes('|')
  if (alone && !supported.includes(list.toUpperCase())) return { methods: undefined, start: source.indexOf(list) }

  const names = list.split('|').map((name) => name.trim())
  return { methods: checkMethods(source, names, supported), start: head.length }
}

export function checkMethods(source: string, names: readonly string[], supported: readonly string[]): Head['methods'] {
  if (names.includes('*')) return undefined
  const unknown = names.find((name) => !supported.includes(name.toUpperCase()))
  if (unknown !== undefined) {
    throw new UnknownMethod(source, Math.max(source.search(`\\b${unknown}\\b`), 0) + 1, unknown, supported.join(', '))
  }
  // The server's own strings, which compare with a request's method by identity.
  return [...new Set(names.map((name) => supported[supported.indexOf(name.toUpperCase())]!))]
}
