import { RepeatedName } from '../base/errors.js'
import { mask } from './path.js'
import { TextPattern, type Captures, type Pattern } from './pattern.js'
import type { Shape } from './shape.js'
import { concat, WILDCARD, withoutTrailingSlashes, type Sequence } from './syntax.js'

/** Escapes, classes and brackets; a capturing group's opener sets the first group, and its name the second. */
const TOKENS = /\\.|\[(?:\\.|[^\]\\])*\]|(\((?!\?)|\(\?<([^=!>][^>]*)>)|[()|]/gs

/** A route declared with a RegExp. Under a prefix, the expression sees the part of the path that follows it. */
export class RegExpPattern implements Pattern {
  readonly source: string
  readonly nodes = undefined
  readonly names: readonly string[]
  readonly shapes: readonly Shape[]
  readonly plain = false
  readonly #written: Sequence
  readonly #prefix: TextPattern
  readonly #exact: RegExp
  readonly #anyCase: RegExp

  constructor(source: string, written: Sequence, regex: RegExp) {
    const prefix = withoutTrailingSlashes(written)
    this.source = source
    this.#written = written
    this.#prefix = new TextPattern(source, [...prefix, WILDCARD])
    // These two flags would carry a position from one request to the next.
    const flags = regex.flags.replace(/[gy]/g, '')
    this.#exact = new RegExp(regex, flags)
    this.#anyCase = regex.ignoreCase ? this.#exact : new RegExp(regex, `${flags}i`)

    const groups = [...regex.source.matchAll(TOKENS)].filter((token) => token[1] !== undefined)
    const repeated = groups.find((group) => this.#prefix.names.includes(group[2] ?? ''))
    if (repeated) throw new RepeatedName(String(regex), repeated.index + 2, repeated[2])
    this.names = [...this.#prefix.names, ...groups.map((group, index) => group[2] ?? String(index + 1))]
    this.shapes = new TextPattern(source, [...concat(prefix, leadingSegments(regex)), WILDCARD]).shapes
  }

  /** The same pattern behind a further prefix. */
  under(source: string, prefix: Sequence): RegExpPattern {
    return new RegExpPattern(source + this.source, concat(prefix, this.#written), this.#exact)
  }

  regex(caseSensitive: boolean): RegExp {
    return caseSensitive ? this.#exact : this.#anyCase
  }

  match(text: string, caseSensitive: boolean): Captures | undefined {
    const prefix = this.#prefix.match(text, caseSensitive)
    if (prefix === undefined) return undefined
    const rest = `/${prefix.splat}`
    const regex = this.regex(caseSensitive)
    const found = regex.exec(rest) ?? (rest.length > 1 && rest.endsWith('/') ? regex.exec(rest.slice(0, -1)) : null)
    return found ? { values: [...prefix.values, ...found.slice(1)], splat: undefined } : undefined
  }

  matchRest(text: string): Captures | undefined {
    return this.match(text, false)
  }
}

/** The whole literal segments that every match begins with, so that the route can be indexed under them. */
function leadingSegments(regex: RegExp): Sequence {
  let depth = 0
  for (const [token] of regex.source.matchAll(TOKENS)) {
    if (token.startsWith('(')) depth++
    else if (token === ')') depth--
    else if (token === '|' && depth === 0) return []
  }
  const literal = /^\^((?:\\\/(?:[\w-]|\\[.-])+)+)(?:\\\/(?![*?{])|\$$)/.exec(regex.source)?.[1]
  return literal === undefined || regex.multiline ? [] : [{ kind: 'text', text: mask(literal.replaceAll('\\', '')) }]
}
