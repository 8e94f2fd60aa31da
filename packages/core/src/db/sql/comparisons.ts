// MySQL compares text with a number by making the text a number, so 'c0ffee' = 0 is true. PDO avoids that by sending
// every value as text, which spoils sums, BIT and ENUM columns, JSON and COALESCE. So only the placeholders that may be
// compared with text are sent as text, and this file finds them.
import { wordOf, type Token } from './tokens.js'
import { BEFORE_BRACKET } from './traits.js'

/** An expression between two commas or keywords. */
interface Term {
  /** The placeholders whose value is an operand of the term as it stands, not one that was computed from it. */
  placeholders: Token[]
  columns: string[]
  test: 'equality' | 'order' | undefined
  hasCall: boolean
}

/** The whole statement, a pair of brackets, or a `CASE`. */
interface Group {
  /** The word before the bracket. */
  opener: string
  clause: string
  term: Term
  /** What the finished terms pass on to the term around the group. */
  results: Term
  /** The next `=` assigns, or the next `AND` belongs to a `BETWEEN`. */
  awaits: '=' | 'AND' | undefined
}

const OPERATOR = /^(?:<=>|->>|<>|!=|<=|>=|<<|>>|:=|\|\||&&|->)/
const EQUALITY = new Set(['=', '<=>', '<>', '!=', 'IN'])
const ORDER = new Set(['<', '>', '<=', '>=', 'BETWEEN'])
const ARITHMETIC = new Set(['+', '-', '*', '/', '%', '&', '|', '^', '~', '<<', '>>', 'DIV', 'MOD', 'INTERVAL'])
const SEPARATORS = new Set([',', 'AND', 'OR', 'XOR', '&&', '||', 'AS'])
const NOT_RESULTS = new Set(['LIMIT', 'OFFSET', 'FETCH', 'BY', 'WHERE', 'HAVING', 'ON', 'FROM', 'JOIN'])
const CLAUSES = new Set([...NOT_RESULTS, 'SELECT', 'SET', 'UPDATE', 'UNION', 'RETURNING', 'WHEN', 'THEN', 'ELSE'])
const COMPARING_CALLS = new Set(['FIELD', 'NULLIF'])
const CHOOSING_CALLS = new Set(['COALESCE', 'IFNULL', 'NVL', 'IF', 'NULLIF'])

const newTerm = (): Term => ({ placeholders: [], columns: [], test: undefined, hasCall: false })
const newGroup = (opener: string): Group => ({
  opener,
  clause: '',
  term: newTerm(),
  results: newTerm(),
  awaits: undefined,
})

/** Gives each such placeholder with the column that it is compared with, or `''` if that is not just one column. */
export function findComparisons(statement: Token[]): Map<Token, string> {
  const tokens = joinOperators(statement)
  const words = tokens.map(wordOf)
  const found = new Map<Token, string>()
  const equated = new Set<string>()
  const aliases = new Map<Token, string>()
  const outer: Group[] = []
  let group = newGroup('')

  function endTerm(): void {
    const { term, opener, clause, results } = group
    group.term = newTerm()
    const switches = opener === 'CASE' && (clause === '' || (clause === 'WHEN' && term.test === undefined))
    const equality = term.test === 'equality' || switches || COMPARING_CALLS.has(opener)
    // What a function gives may be a number held as text, as in JSON, and must still be ordered as a number.
    if (equality || (term.test === 'order' && !term.hasCall && term.columns.length > 0)) {
      const column = term.columns.length === 1 && !term.hasCall ? term.columns[0] : undefined
      for (const token of term.placeholders) found.set(token, column ?? '')
      if (equality) for (const name of term.columns) equated.add(name)
    } else if (term.test === undefined && !NOT_RESULTS.has(clause)) merge(results, term)
  }

  function endGroup(): void {
    endTerm()
    const { opener, results } = group
    group = outer.pop() ?? newGroup('')
    const isCall = /^\w/.test(opener) && !BEFORE_BRACKET.has(opener)
    if (!isCall || CHOOSING_CALLS.has(opener)) merge(group.term, results)
    group.term.hasCall ||= isCall
  }

  for (const [index, token] of tokens.entries()) {
    const [before = '', word = '', after = ''] = [words[index - 1], words[index], words[index + 1]]
    if (token.kind === 'placeholder') {
      if (ARITHMETIC.has(before) || ARITHMETIC.has(after)) continue
      group.term.placeholders.push(token)
      const alias = tokens[index + (after === 'AS' ? 2 : 1)]
      if (alias && outer.length > 0) aliases.set(token, nameOf(alias))
    } else if (before === '.') group.term.columns.push(nameOf(token))
    else if (word === '(' || word === 'CASE') {
      outer.push(group)
      group = newGroup(word === 'CASE' ? word : before === 'CASE' ? '' : before)
    } else if (word === ')' || (word === 'END' && group.opener === 'CASE')) endGroup()
    else if (word === group.awaits) group.awaits = undefined
    else if (SEPARATORS.has(word) || (CLAUSES.has(word) && !(word === 'OFFSET' && isOperator(after)))) {
      endTerm()
      if (CLAUSES.has(word)) group.clause = word
      const assigns = (group.clause === 'SET' || group.clause === 'UPDATE') && (word === ',' || word === group.clause)
      group.awaits = assigns ? '=' : undefined
    } else if (EQUALITY.has(word)) group.term.test = 'equality'
    else if (ORDER.has(word)) {
      group.term.test ??= 'order'
      if (word === 'BETWEEN') group.awaits = 'AND'
    } else if (word === '->' || word === '->>') group.term.hasCall = true
    else if (isName(token) && word !== 'NOT' && after !== '.' && after !== '(') group.term.columns.push(nameOf(token))
  }
  endTerm()
  // A subquery can hand a value on under a name, as in JOIN (SELECT ? AS wanted) given ON token = wanted.
  for (const [token, alias] of aliases) if (equated.has(alias) && !found.has(token)) found.set(token, '')
  return found
}

function merge(into: Term, from: Term): void {
  for (const token of from.placeholders) into.placeholders.push(token)
  for (const name of from.columns) into.columns.push(name)
  into.hasCall ||= from.hasCall
}

const isOperator = (word: string): boolean => EQUALITY.has(word) || ORDER.has(word)
const isName = ({ kind, text }: Token): boolean => kind === 'quoted' || (kind === 'word' && !/^\d+$/.test(text))
export const nameOf = ({ text }: Token): string => text.replace(/^[`"]|[`"]$/g, '').toLowerCase()

/** The tokenizer gives each sign alone, so that `<=` is two. */
function joinOperators(tokens: Token[]): Token[] {
  const joined: Token[] = []
  let end = 0
  for (const [index, token] of tokens.entries()) {
    if (token.start < end) continue
    const adjoining = tokens
      .slice(index, index + 3)
      .filter(({ kind, start }, at) => kind === 'sign' && start === token.start + at)
    const operator = token.kind === 'sign' ? OPERATOR.exec(adjoining.map(({ text }) => text).join(''))?.[0] : undefined
    end = token.start + (operator?.length ?? 0)
    joined.push(operator ? { ...token, text: operator, end } : token)
  }
  return joined
}
