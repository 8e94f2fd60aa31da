import { formsOf } from './forms.js'
import { linearMatcher, type LinearMatcher } from './linear-match.js'
import { shapeOf, type Shape } from './shape.js'
import { capturesOf, withoutTrailingSlashes, type Sequence } from './syntax.js'
import { toSource } from './to-regex.js'

/** What a path gave for a pattern's parameters, still masked. */
export interface Captures {
  /** In the order of the pattern's `names`. */
  readonly values: (string | undefined)[]
  readonly splat: string | undefined
}

/** A compiled path pattern. */
export interface Pattern {
  /** As declared, with its prefixes. */
  readonly source: string
  /** `undefined` for a route declared with a RegExp. */
  readonly nodes: Sequence | undefined
  readonly names: readonly string[]
  readonly shapes: readonly Shape[]
  /** Whether every shape has `positions`, so that no expression needs to run. */
  readonly plain: boolean
  regex(caseSensitive: boolean): RegExp
  match(text: string, caseSensitive: boolean): Captures | undefined
}

/** The most steps that the built-in engine, which is faster on ordinary paths, may take in the worst case. */
const BACKTRACKING_BUDGET = 2 ** 17

export class TextPattern implements Pattern {
  readonly source: string
  readonly nodes: Sequence
  readonly names: readonly string[]
  readonly shapes: readonly Shape[]
  readonly plain: boolean
  /** `names`, with a `*` where a wildcard stands. */
  readonly #captures: readonly string[]
  readonly #safeLength: number
  #regex: RegExp | undefined
  #linear: LinearMatcher | undefined

  constructor(source: string, nodes: Sequence) {
    this.source = source
    this.nodes = withoutTrailingSlashes(nodes)
    this.#captures = capturesOf(nodes)
    this.names = this.#captures.includes('*') ? this.#captures.filter((name) => name !== '*') : this.#captures
    this.shapes = formsOf(this.nodes, source).map(shapeOf)
    this.plain = this.shapes.every((shape) => shape.positions !== undefined)
    const degree = Math.max(...this.shapes.map((shape) => shape.degree))
    this.#safeLength = degree <= 1 ? Infinity : BACKTRACKING_BUDGET ** (1 / degree)
  }

  // Compiled on first use: most routes are plain and never need it.
  regex(caseSensitive: boolean): RegExp {
    if (this.#regex === undefined || this.#regex.ignoreCase === caseSensitive) {
      this.#regex = new RegExp(`^${toSource(this.nodes, true)}/?$`, caseSensitive ? 'su' : 'isu')
      this.#linear = undefined
    }
    return this.#regex
  }

  match(text: string, caseSensitive: boolean): Captures | undefined {
    const regex = this.regex(caseSensitive)
    const found =
      text.length <= this.#safeLength
        ? regex.exec(text)?.slice(1)
        : (this.#linear ??= linearMatcher(this.nodes, regex.flags))(text)
    if (found === undefined) return undefined
    if (this.#captures === this.names) return { values: found, splat: undefined }
    return {
      values: found.filter((_, index) => this.#captures[index] !== '*'),
      splat: found[this.#captures.lastIndexOf('*')] ?? '',
    }
  }
}
