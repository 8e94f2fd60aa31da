import { formsOf } from './forms.js'
import { linearMatcher, type LinearMatcher } from './linear-match.js'
import { fold } from './path.js'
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
  /** `match` in any letter case, for a path that is known to begin with the literal steps of one of the shapes. */
  matchRest(text: string): Captures | undefined
}

/** The most steps that the built-in engine, which is faster on ordinary paths, may take in the worst case. */
const BACKTRACKING_BUDGET = 2 ** 17

/** What follows the literal segments that all of a pattern's shapes begin with. */
interface Rest {
  readonly start: number
  readonly regex: RegExp
}

/** Routes that end alike, such as in `/@id:[0-9]+`, share one compiled expression, which so stays in the CPU's cache. */
const restExpressions = new Map<string, RegExp>()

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
  #rest: Rest | undefined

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
    if (text.length <= this.#safeLength) return this.#read(regex.exec(text), 1)
    return this.#read((this.#linear ??= linearMatcher(this.nodes, regex.flags))(text), 0)
  }

  matchRest(text: string): Captures | undefined {
    if (text.length > this.#safeLength) return this.match(text, false)
    const { start, regex } = (this.#rest ??= restOf(this.nodes, this.shapes))
    regex.lastIndex = start
    return this.#read(regex.exec(text), 1)
  }

  /** @param first Where the captures begin among the groups. */
  #read(groups: readonly (string | undefined)[] | null | undefined, first: number): Captures | undefined {
    if (groups === null || groups === undefined) return undefined
    const captures = this.#captures
    // oxlint-disable-next-line unicorn/no-new-array
    const values = new Array<string | undefined>(this.names.length)
    let splat: string | undefined
    for (let index = 0, place = 0; index < captures.length; index++) {
      if (captures !== this.names && captures[index] === '*') splat = groups[first + index] ?? ''
      else values[place++] = groups[first + index]
    }
    return { values, splat }
  }
}

function restOf(nodes: Sequence, shapes: readonly Shape[]): Rest {
  const [first] = nodes
  const text = first?.kind === 'text' ? first.text : ''
  let start = 0
  for (const [depth, step] of shapes[0]!.steps.entries()) {
    if (typeof step !== 'string' || !fold(text).startsWith(`/${step}`, start)) break
    if (shapes.some(({ steps }) => steps[depth] !== step)) break
    start += step.length + 1
  }

  const rest = start === 0 ? nodes : nodes.with(0, { kind: 'text', text: text.slice(start) })
  const source = `${toSource(rest, true)}/?$`
  let regex = restExpressions.get(source)
  if (regex === undefined) restExpressions.set(source, (regex = new RegExp(source, 'isuy')))
  return { start, regex }
}
