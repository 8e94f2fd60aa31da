import { BadSql } from '../errors.js'
import type { Dialect } from '../types.js'
import { tokenize, type Token } from './tokens.js'

/** A placeholder. If it is alone in `IN (…)`, it stands for that whole test, which an empty list has to reword. */
export interface Slot {
  /** `undefined` for a `?`. */
  name: string | undefined
  operator: 'IN' | 'NOT IN' | undefined
}

/** A statement cut at its placeholders. There is one more text than there are slots. */
export interface Template {
  texts: string[]
  slots: Slot[]
  /** The keyword that says what the statement does, in capitals, after any `WITH`. */
  verb: string
}

const VERBS = new Set(['SELECT', 'VALUES', 'TABLE', 'INSERT', 'UPDATE', 'DELETE', 'MERGE'])
const TRANSACTION_CONTROL =
  /^(?:BEGIN(?! NOT ATOMIC)|START TRANSACTION|COMMIT|ROLLBACK|END|ABORT|SAVEPOINT|RELEASE|SET (?:\S+ ){0,4}AUTOCOMMIT)\b/
const HAS_BODY =
  /^(?:BEGIN NOT ATOMIC|CREATE (?:OR REPLACE |TEMP |TEMPORARY |DEFINER .*?)*(?:TRIGGER|PROCEDURE|FUNCTION|EVENT|RULE))\b/

export function parseTemplate(sql: string, dialect: Dialect): Template {
  if (sql.includes('\0')) throw new BadSql('has a NUL character, at which a database would stop reading')
  const tokens = tokenize(sql, dialect)
  while (tokens.at(-1)?.text === ';') tokens.pop()
  const words = tokens.map(({ text, kind }) => (kind === 'quoted' ? "''" : text.toUpperCase()))
  checkStatement(tokens, words, dialect)

  const texts: string[] = []
  const slots: Slot[] = []
  let text = ''
  let copied = 0
  for (const [index, token] of tokens.entries()) {
    if (token.text === '??') {
      text += sql.slice(copied, token.start + 1)
      copied = token.end
    } else if (token.kind === 'placeholder') {
      const alone = words[index - 2] === 'IN' && words[index - 1] === '(' && words[index + 1] === ')'
      const negated = alone && words[index - 3] === 'NOT'
      const first = tokens[index - (negated ? 3 : alone ? 2 : 0)] ?? token
      texts.push(text + sql.slice(copied, first.start))
      slots.push({ name: token.text.slice(1) || undefined, operator: negated ? 'NOT IN' : alone ? 'IN' : undefined })
      text = ''
      copied = (tokens[alone ? index + 1 : index] ?? token).end
    }
  }
  texts.push(text + sql.slice(copied))
  if (new Set(slots.map(({ name }) => name === undefined)).size > 1) {
    throw new BadSql(
      `mixes "?" and ":name". Use one kind${dialect === 'postgres' ? ', and "??" for the operator' : ''}`,
    )
  }
  return { texts, slots, verb: verbOf(words) }
}

function checkStatement(tokens: Token[], words: string[], dialect: Dialect): void {
  if (words.length === 0) throw new BadSql('is empty')
  const opening = words.slice(0, 12).join(' ')
  // It would outlast the call, and take in the statements of whoever gets the connection next.
  if (TRANSACTION_CONTROL.test(opening)) throw new BadSql('starts or ends a transaction. Use transaction() for that')

  // SQLite would run the first statement and ignore the others. A server refuses what slips through here.
  const hasBody = HAS_BODY.test(opening)
  const endsAt = (index: number): boolean =>
    !hasBody || (dialect === 'sqlite' && words[index - 1] === 'END' && words[index - 2] === ';')
  if (words.some((word, index) => word === ';' && endsAt(index))) {
    throw new BadSql('has more than one statement. Run each by a call of its own')
  }

  // The driver's own placeholders would take the wrong values, or on SQLite a silent NULL.
  const foreign = tokens.find(({ text, end }, index) => {
    const next = tokens[index + 1]
    if (next?.kind !== 'word' || next.start !== end) return false
    if (text === '?') return /^\d/.test(next.text)
    return dialect === 'sqlite' ? /^[$@:#]$/.test(text) : dialect === 'postgres' && text === '$' && !hasBody
  })
  if (foreign) throw new BadSql(`has an unknown placeholder at character ${foreign.start + 1}. Use "?" or ":name"`)
}

function verbOf(words: string[]): string {
  const first = words.find((word) => word !== '(') ?? ''
  if (words[0] !== 'WITH') return first === 'WITH' ? 'SELECT' : first
  let depth = 0
  for (const [index, word] of words.entries()) {
    if (word === '(') depth++
    else if (word === ')') depth--
    else if (depth === 0 && (VERBS.has(word) || (word === 'REPLACE' && words[index + 1] === 'INTO'))) return word
  }
  return 'SELECT'
}
