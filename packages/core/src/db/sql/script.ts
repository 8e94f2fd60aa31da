import { badArgument } from '../arguments.js'
import { BadSql } from '../errors.js'
import type { Dialect } from '../types.js'
import { Body } from './body.js'
import { Statement } from './statement.js'
import { TRANSACTION_CONTROL } from './template.js'
import { checkNoNul, nextToken, wordOf, type Token } from './tokens.js'
import { traitsOf } from './traits.js'

/** A statement that is sent as it was written, since a script has no placeholders. */
export class ScriptStatement extends Statement {
  readonly line: number
  /** Its first words, in capitals. */
  readonly opening: string

  constructor(sql: string, tokens: Token[], line: number, dialect: Dialect) {
    super({ ...traitsOf(tokens, dialect), sql, texts: [sql], slots: [], names: new Set(), usualText: sql }, sql, [], [])
    this.line = line
    this.opening = tokens.slice(0, 12).map(wordOf).join(' ')
  }

  override get reusable(): boolean {
    return false
  }
}

const DELIMITER_LINE = /[ \t]+(\S+)[^\n]*/y
const PLAIN_BEGIN = /^(?:BEGIN(?: DEFERRED| IMMEDIATE| EXCLUSIVE)?(?: TRANSACTION| WORK)?|START TRANSACTION)$/
const PLAIN_COMMIT = /^(?:COMMIT|END)(?: TRANSACTION| WORK)?$/
const SAVEPOINT_CONTROL = /^(?:SAVEPOINT|RELEASE|ROLLBACK (?:TRANSACTION |WORK )?TO)\b/

export function splitScript(sql: unknown, dialect: Dialect): ScriptStatement[] {
  if (typeof sql !== 'string') throw badArgument('The script', 'a string', sql)
  checkNoNul(sql)
  const statements: ScriptStatement[] = []
  let delimiter = ';'
  let [line, counted] = [1, 0]

  for (let first = nextToken(sql, 0, dialect); first;) {
    DELIMITER_LINE.lastIndex = first.end
    // MySQL's command-line client takes this line, and so files that were written for it have it.
    const chosen = dialect === 'mysql' && wordOf(first) === 'DELIMITER' ? DELIMITER_LINE.exec(sql)?.[1] : undefined
    if (chosen) {
      delimiter = chosen
      first = nextToken(sql, DELIMITER_LINE.lastIndex, dialect)
      continue
    }
    const { tokens, end } = readStatement(sql, first, delimiter, dialect)
    for (; counted < first.start; counted++) if (sql[counted] === '\n') line++
    const last = tokens.at(-1)
    if (last) statements.push(new ScriptStatement(sql.slice(first.start, last.end), tokens, line, dialect))
    first = nextToken(sql, end, dialect)
  }
  return statements
}

function readStatement(
  sql: string,
  first: Token,
  delimiter: string,
  dialect: Dialect,
): { tokens: Token[]; end: number } {
  const tokens: Token[] = []
  const body = new Body(tokens, dialect)
  for (let token: Token | undefined = first; token; token = nextToken(sql, token.end, dialect, token)) {
    if (delimiter === ';') {
      if (token.text === ';' && !body.isOpen()) return { tokens, end: token.end }
    } else if (token.kind !== 'quoted' && token.kind !== 'versioned') {
      // It may be the end of a word, as in END$$.
      const at = sql.slice(token.start, token.end + delimiter.length - 1).indexOf(delimiter)
      if (at > 0) tokens.push({ ...token, text: token.text.slice(0, at), end: token.start + at })
      if (at >= 0) return { tokens, end: token.start + at + delimiter.length }
    }
    tokens.push(token)
  }
  return { tokens, end: sql.length }
}

/** Leaves out a script's own pairs of `BEGIN` and `COMMIT`, for which the transaction around it stands. */
export function withinTransaction(statements: ScriptStatement[]): ScriptStatement[] {
  let begun: ScriptStatement | undefined
  const refuse = ({ line }: ScriptStatement): never => {
    throw new BadSql(`starts or ends a transaction in line ${line}, but runs in one already`)
  }
  const kept = statements.filter((statement) => {
    const { opening } = statement
    if (!TRANSACTION_CONTROL.test(opening) || SAVEPOINT_CONTROL.test(opening)) return true
    if (!(begun ? PLAIN_COMMIT : PLAIN_BEGIN).test(opening)) refuse(statement)
    begun = begun ? undefined : statement
    return false
  })
  return begun ? refuse(begun) : kept
}
