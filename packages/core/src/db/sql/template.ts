import { LRUCache } from 'lru-cache'
import { BadSql } from '../errors.js'
import type { Dialect } from '../types.js'
import { findComparisons } from './comparisons.js'
import { traitsOf, type Traits } from './traits.js'
import { checkNoNul, tokenize, wordOf, type Token } from './tokens.js'

/** A placeholder. If it is alone in `IN (…)`, it stands for that whole test, which an empty list has to reword. */
export interface Slot {
  /** `undefined` for a `?`. */
  name: string | undefined
  operator: 'IN' | 'NOT IN' | undefined
  /** Whether the SQL only asks if it `IS NULL`. */
  nullTest: boolean
  /** On MySQL, the column that it is compared with, or `''` for any other operand that may be text. */
  comparedWith: string | undefined
}

/** A statement cut at its placeholders. There is one more text than there are slots. */
export interface Template extends Traits {
  /** As it was written. */
  sql: string
  texts: string[]
  slots: Slot[]
  names: Set<string>
  /** The driver's SQL where no list is given, once it has been put together. */
  usualText: string | undefined
}

const BEFORE_OPERAND = new Set(['(', ',', 'AND', 'OR', 'NOT', 'WHERE', 'WHEN', 'ON', 'HAVING', 'SELECT'])
export const TRANSACTION_CONTROL =
  /^(?:BEGIN(?! NOT ATOMIC)|START TRANSACTION|COMMIT|ROLLBACK|END|ABORT|SAVEPOINT|RELEASE|SET (?:\S+ ){0,4}AUTOCOMMIT)\b/
export const HAS_BODY =
  /^(?:BEGIN NOT ATOMIC|CREATE (?:OR REPLACE |TEMP |TEMPORARY |DEFINER .*?)*(?:TRIGGER|PROCEDURE|FUNCTION|EVENT|RULE))\b/

const keep = (): LRUCache<string, Template> =>
  new LRUCache({ max: 2000, maxSize: 2_000_000, maxEntrySize: 200_000, sizeCalculation: ({ sql }) => sql.length })
const kept: Partial<Record<Dialect, LRUCache<string, Template>>> = {}

export function templateOf(sql: string, dialect: Dialect): Template {
  const templates = (kept[dialect] ??= keep())
  let template = templates.get(sql)
  if (template === undefined) templates.set(sql, (template = parseTemplate(sql, dialect)))
  return template
}

function parseTemplate(sql: string, dialect: Dialect): Template {
  checkNoNul(sql)
  const tokens = tokenize(sql, dialect)
  while (tokens.at(-1)?.text === ';') tokens.pop()
  const words = tokens.map(wordOf)
  checkStatement(tokens, words, dialect)
  const comparisons = dialect === 'mysql' ? findComparisons(tokens) : undefined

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
      slots.push({
        name: token.text.slice(1) || undefined,
        operator: negated ? 'NOT IN' : alone ? 'IN' : undefined,
        nullTest: isNullTest(words, index),
        comparedWith: comparisons?.get(token),
      })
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
  const names = new Set(slots.flatMap(({ name }) => name ?? []))
  return { ...traitsOf(tokens, dialect), sql, texts, slots, names, usualText: undefined }
}

function isNullTest(words: string[], index: number): boolean {
  return (
    BEFORE_OPERAND.has(words[index - 1] ?? '') &&
    /^IS (?:NOT )?NULL\b/.test(words.slice(index + 1, index + 4).join(' '))
  )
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
