import {
  BadExpression,
  NoLeadingSlash,
  ParameterInExpression,
  QueryInPattern,
  RepeatedName,
  UnclosedBracket,
  UnopenedBracket,
} from '../base/errors.js'
import { CHARACTER_CLASS, CHARACTER_ESCAPE, toUnicodeMode } from './character-class.js'
import { decode, mask } from './path.js'
import { append, capturesOf, SEGMENT, WILDCARD, type Node, type Sequence } from './syntax.js'
import { toSource } from './to-regex.js'

/**
 * The same characters mean different things in three places: the `path` itself, a `bare` expression such as
 * `@id:[0-9]+`, which ends at a slash or a bracket, and a `bracketed` one such as `@lang:(en|fr)`.
 */
type Mode = 'path' | 'bare' | 'bracketed'

const WORDS = /[\w-]+(?![*+?{])/y
const NAME = /@(\w+)/y
const QUANTIFIER = /(?:([*+?])|\{(\d+)(,(\d*))?\})(\?)?/y
const GROUP_OPENER = /\((?:\?(?:(<?[=!])|:|P?<\w+>))?/y
const ENCODED_CHARACTER = /%[0-7][\da-f]|%[c-f][\da-f](?:%[89ab][\da-f])+/iy

/**
 * Parses the path that starts at `start` in a declared pattern.
 *
 * @param taken Parameter names that a prefix already uses.
 */
export function parsePath(source: string, start = 0, taken: readonly string[] = []): Sequence {
  const path = source.slice(start).trimEnd()
  if (path === '*') return [WILDCARD]
  if (path.startsWith('*/')) return [WILDCARD, ...parsePath(source, start + 1, taken)]
  if (!/^(?:$|(?:\((?:\?:)?)*\/)/.test(path)) throw new NoLeadingSlash(source, start + 1, path)
  return new Parser(source.trimEnd(), start, taken).parse()
}

class Parser {
  readonly #source: string
  readonly #names: string[]
  #at: number
  #parameterStart = 0

  constructor(source: string, start: number, taken: readonly string[]) {
    this.#source = source
    this.#at = start
    this.#names = [...taken]
  }

  parse(): Sequence {
    const branches = this.#branches('path')
    if (this.#at < this.#source.length) throw new UnopenedBracket(this.#source, this.#at + 1)
    return oneOf(branches)
  }

  #branches(mode: Mode): Sequence[] {
    const ends = mode === 'bare' ? '/()' : ')'
    const branches: Node[][] = [[]]
    while (this.#at < this.#source.length && !ends.includes(this.#source[this.#at]!)) {
      if (this.#skip('|')) branches.push([])
      else append(branches.at(-1)!, this.#piece(mode))
    }
    return branches
  }

  #piece(mode: Mode): Node {
    if (mode === 'path' && this.#skip('/*')) return WILDCARD
    const words = this.#take(WORDS)
    if (words) return { kind: 'text', text: words[0] }

    const node = this.#atom(mode)
    const column = this.#at + 1
    const quantifier = this.#take(QUANTIFIER)
    if (!quantifier) return node

    const [min, max] = bounds(quantifier)
    if (min > max) throw this.#bad(column, 'the counts are out of order. Put the smaller one first')
    if (node.kind === 'assertion') throw this.#bad(column, 'an assertion cannot repeat. Remove the quantifier')
    if (node.kind === 'repeat' || capturesOf([node]).length > 0) {
      if (quantifier[1] !== '?') {
        throw this.#bad(column, 'a parameter or an optional part cannot repeat. Write "@name:(…)+" instead')
      }
      // Brackets are optional already, so one more "?" makes them lazy, as it does in Flight.
      if (node.kind === 'repeat') return { ...node, lazy: true }
    }
    return { kind: 'repeat', node, min, max, lazy: quantifier[5] !== undefined }
  }

  #atom(mode: Mode): Node {
    const column = this.#at + 1
    const char = String.fromCodePoint(this.#source.codePointAt(this.#at)!)
    if (char === '(') return this.#group(mode)
    if (char === '\\') return this.#escape()
    if (char === '[') {
      const set = this.#take(CHARACTER_CLASS)
      if (!set) throw new UnclosedBracket(this.#source, column, ']', '[')
      return this.#set(set[0], column)
    }
    if (char === '@' && mode !== 'bracketed') {
      const name = this.#take(NAME)?.[1]
      if (name !== undefined) return mode === 'path' ? this.#parameter(name, column) : this.#refuseParameter(column)
    }
    if (char === '%' && mode === 'path') {
      const encoded = this.#peek(ENCODED_CHARACTER)?.[0]
      const text = encoded && decode(encoded)
      if (text && this.#skip(encoded)) return { kind: 'text', text }
    }
    if (this.#peek(QUANTIFIER)) {
      throw this.#bad(column, `"${char}" has nothing to repeat. Write "\\${char}" for the character itself`)
    }

    this.#at += char.length
    if (char === '^' || char === '$') return { kind: 'assertion', source: char }
    if (char === '.' && (mode !== 'path' || this.#peek(QUANTIFIER))) return { kind: 'set', source: '.' }
    return { kind: 'text', text: mask(char) }
  }

  #group(mode: Mode): Node {
    const column = this.#at + 1
    const [opener, lookaround] = this.#take(GROUP_OPENER)!
    const optional = mode === 'path' && lookaround === undefined
    const branches = this.#branches(optional ? 'path' : 'bracketed')
    if (!this.#skip(')')) throw new UnclosedBracket(this.#source, column, ')', '(')

    const node: Node = { kind: 'choice', branches }
    if (lookaround !== undefined) return { kind: 'assertion', source: `${opener}${toSource([node])})` }
    return optional ? { kind: 'repeat', node, min: 0, max: 1, lazy: false } : node
  }

  #escape(): Node {
    const column = this.#at + 1
    const set = this.#take(CHARACTER_ESCAPE)
    if (set) return this.#set(set[0], column)

    const char = this.#take(/\\(.)/suy)?.[1]
    if (char === undefined) throw this.#bad(column, 'it ends in a backslash. Write "\\\\" for the character itself')
    if (char === '?') throw new QueryInPattern(this.#source, column)
    if (char === 'b' || char === 'B') return { kind: 'assertion', source: `\\${char}` }
    if (/[\da-z]/i.test(char)) {
      throw this.#bad(column, `"\\${char}" is not supported. Remove the backslash, or declare the route with a RegExp`)
    }
    return { kind: 'text', text: mask(char) }
  }

  #set(written: string, column: number): Node {
    const source = toUnicodeMode(written)
    try {
      return { kind: 'set', source: new RegExp(source, 'u').source }
    } catch (error) {
      throw this.#bad(column, `${(error as Error).message.split(': ').at(-1)!.toLowerCase()}. Correct "${written}"`)
    }
  }

  #parameter(name: string, column: number): Node {
    if (this.#names.includes(name)) throw new RepeatedName(this.#source, column, name)
    this.#names.push(name)
    if (!this.#skip(':')) return { kind: 'param', name, body: SEGMENT }

    this.#parameterStart = column - 1
    const body = this.#source[this.#at] === '(' ? [this.#piece('bracketed')] : oneOf(this.#branches('bare'))
    if (body.length === 0) throw this.#bad(this.#at, `"@${name}:" has no expression. Add one, or remove the ":"`)
    return { kind: 'param', name, body }
  }

  #refuseParameter(column: number): never {
    const written = this.#source.slice(this.#parameterStart, this.#at)
    const fixed = written.replace(/^(@\w+:)(.*?)((?:\\?\.|[-_~,:])?@\w+)$/s, '$1($2)$3')
    throw new ParameterInExpression(this.#source, column, fixed)
  }

  #bad(column: number, reason: string): Error {
    return new BadExpression(this.#source, column, reason)
  }

  #peek(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#at
    return token.exec(this.#source)
  }

  #take(token: RegExp): RegExpExecArray | null {
    const found = this.#peek(token)
    if (found) this.#at += found[0].length
    return found
  }

  #skip(text: string): boolean {
    const found = this.#source.startsWith(text, this.#at)
    if (found) this.#at += text.length
    return found
  }
}

function oneOf(branches: readonly Sequence[]): Sequence {
  return branches.length === 1 ? branches[0]! : [{ kind: 'choice', branches }]
}

function bounds([, sign, min, comma, max]: RegExpExecArray): [number, number] {
  if (sign !== undefined) return [sign === '+' ? 1 : 0, sign === '?' ? 1 : Infinity]
  if (comma === undefined) return [Number(min), Number(min)]
  return [Number(min), max === '' ? Infinity : Number(max)]
}
