import type { Dialect } from '../types.js'
import { HAS_BODY } from './template.js'
import { wordOf, type Token } from './tokens.js'

/** MySQL's blocks beside `BEGIN`. Each ends with `END` and its own name. */
const NAMED_BLOCKS = new Set(['IF', 'CASE', 'LOOP', 'WHILE', 'REPEAT', 'FOR'])
/** Words next to which `begin` is the name of a column, as none of these databases reserves it. */
const BEFORE_COLUMN = new Set([
  '.',
  ',',
  '=',
  '@',
  'SELECT',
  'SET',
  'WHERE',
  'AND',
  'OR',
  'BY',
  'OF',
  'DECLARE',
  'INTO',
])
const AFTER_COLUMN = new Set(['.', ',', '=', '<', '>', ';', 'FROM', 'IS', 'ON'])

/** Follows a statement of a script as it grows, to tell a semicolon in the body of a trigger from the one that ends it. */
export class Body {
  readonly #tokens: Token[]
  readonly #dialect: Dialect
  readonly #blocks: string[] = []
  #brackets = 0
  #seen = 0

  constructor(tokens: Token[], dialect: Dialect) {
    this.#tokens = tokens
    this.#dialect = dialect
  }

  /** Call it at each semicolon. */
  isOpen(): boolean {
    const opening = this.#tokens.slice(0, 16).map(wordOf).join(' ')
    const isBlock =
      this.#dialect === 'mysql' &&
      (NAMED_BLOCKS.has(this.#word(0)) || opening.startsWith('CREATE AGGREGATE') || /^ALTER .*\bEVENT\b/.test(opening))
    if (!isBlock && !HAS_BODY.test(opening)) return false
    for (; this.#seen < this.#tokens.length; this.#seen++) this.#follow(this.#seen)
    return this.#blocks.length > 0 || this.#brackets > 0
  }

  #follow(index: number): void {
    const [before, word, after] = [this.#word(index - 1), this.#word(index), this.#word(index + 1)]
    const inner = this.#blocks.at(-1)
    if (word === '(') this.#brackets++
    else if (word === ')') this.#brackets--
    else if (this.#brackets > 0 || before === '.' || before === 'END') return
    else if (word === 'BEGIN') {
      const opens =
        this.#dialect === 'postgres' ? after === 'ATOMIC' : !BEFORE_COLUMN.has(before) && !AFTER_COLUMN.has(after)
      if (opens && (this.#dialect === 'mysql' || inner === undefined)) this.#blocks.push(word)
    } else if (word === 'END') {
      // The END of a CASE expression follows a value, and that of a block follows a statement.
      const endsBlock = !NAMED_BLOCKS.has(after) && (before === ';' || before === 'BEGIN' || before === 'ATOMIC')
      if (inner === 'BEGIN' ? endsBlock : inner === after || inner === 'CASE') this.#blocks.pop()
    } else if (this.#dialect === 'mysql' && inner !== 'BEGIN' && this.#opensNamedBlock(index)) this.#blocks.push(word)
  }

  // Inside BEGIN and END these need no counting. They matter only where one of them is the whole body.
  #opensNamedBlock(index: number): boolean {
    const [word, after] = [this.#word(index), this.#word(index + 1)]
    if (word === 'FOR') return this.#word(index + 2) === 'IN'
    if (word !== 'IF' && word !== 'REPEAT') return NAMED_BLOCKS.has(word)
    if (after === '(') return !this.#hasSeveralArguments(index + 1)
    const exists = after === 'NOT' ? index + 2 : index + 1
    return this.#word(exists) !== 'EXISTS' || this.#word(exists + 1) === '('
  }

  #hasSeveralArguments(open: number): boolean {
    for (let index = open, depth = 0; index < this.#tokens.length; index++) {
      const word = this.#word(index)
      if (word === '(') depth++
      else if (word === ')' && --depth === 0) return false
      else if (word === 'SELECT' && depth === 1) return false
      else if (word === ',' && depth === 1) return true
    }
    return false
  }

  #word(index: number): string {
    const token = this.#tokens[index]
    return token ? wordOf(token) : ''
  }
}
