import type { Dialect } from '../types.js'
import { wordOf, type Token } from './tokens.js'

/** What a statement does, as far as its words show. */
export interface Traits {
  /** The keyword that says what the statement does, in capitals, after any `WITH`. */
  verb: string
  /** Whether it reads or writes rows. No other statement is worth keeping prepared. */
  handlesRows: boolean
  /** Whether it may leave something on its connection: a setting, a variable, a temporary table or a lock. */
  leavesState: boolean
  /** Whether it may make the prepared statements of any connection stale. */
  changesSchema: boolean
  /** The table of an insert, as SQL. */
  insertsInto: string | undefined
  /** Whether it is an insert that may update a row instead. */
  upserts: boolean
}

const wordSet = (text: string): Set<string> => new Set(text.trim().split(/\s+/))

export const READS = wordSet('SELECT VALUES TABLE')
export const INSERTS = wordSet('INSERT REPLACE')
export const WRITES = wordSet('INSERT REPLACE UPDATE DELETE MERGE')
const SCHEMA_CHANGES = wordSet('CREATE ALTER DROP RENAME DO DISCARD DEALLOCATE ATTACH DETACH')
const ENDS_WITH_TRANSACTION = /^(?:SET (?:LOCAL|TRANSACTION|CONSTRAINTS)|LOCK|NOTIFY|TRUNCATE|SHOW)\b/

/** Keywords that a bracket may follow, though they name no function. */
export const BEFORE_BRACKET =
  wordSet(`ALL AND ANY AS BETWEEN BINARY BY CASE DISTINCT ELSE EXCEPT EXISTS FROM HAVING IN INTERSECT JOIN
  LATERAL LIKE LIMIT NOT OFFSET ON OR ROW SELECT SET SOME THEN UNION USING VALUE VALUES WHEN WHERE XOR`)

// A function that is missing here only costs its transaction a reset of the connection.
const HARMLESS_CALLS =
  wordSet(`ABS AGAINST AGE ARRAY ARRAY_AGG ARRAY_APPEND ARRAY_LENGTH ARRAY_REMOVE AVG BOOL_AND BOOL_OR CARDINALITY CAST CEIL
  CEILING CHAR CHAR_LENGTH CLOCK_TIMESTAMP COALESCE CONCAT CONCAT_WS CONFLICT CONVERT COUNT CURDATE CURRENT_SETTING CURRENT_TIMESTAMP
  CURRVAL DATE DATEDIFF DATE_ADD DATE_FORMAT DATE_PART DATE_SUB DATE_TRUNC DECIMAL DENSE_RANK EXTRACT FIELD FILTER FLOOR FROM_UNIXTIME
  GENERATE_SERIES GEN_RANDOM_UUID GREATEST GROUP GROUP_CONCAT HASHTEXT HEX IF IFNULL INDEX INSERT LAG LAST_INSERT_ID LEAD LEAST LEFT LENGTH LOWER MATCH
  MATERIALIZED MAX MD5 MIN MOD NEXTVAL NOW NULLIF NUMERIC OVER PG_ADVISORY_XACT_LOCK PG_BACKEND_PID PG_NOTIFY PG_TRY_ADVISORY_XACT_LOCK CONNECTION_ID POSITION RAND RANDOM
  RANK REPLACE RIGHT ROUND ROW_NUMBER ROW_TO_JSON STRING_AGG SUBSTR SUBSTRING SUM TIMESTAMPDIFF TO_CHAR TO_JSON TO_JSONB TO_TIMESTAMP
  TO_TSQUERY TO_TSVECTOR TRIM UNHEX UNIX_TIMESTAMP UNNEST UPPER UTC_TIMESTAMP UUID VARCHAR`)

export function traitsOf(all: Token[], dialect: Dialect): Traits {
  const tokens = all.filter(({ kind }) => kind !== 'versioned')
  const words = tokens.map(wordOf)
  const verb = verbOf(words)
  const handlesRows = READS.has(verb) || WRITES.has(verb)
  const inserts = INSERTS.has(verb)
  return {
    verb,
    handlesRows,
    leavesState:
      tokens.length < all.length ||
      (handlesRows ? dialect !== 'sqlite' && hasSideEffects(tokens, words, dialect) : setsState(words, dialect)),
    changesSchema: SCHEMA_CHANGES.has(verb),
    insertsInto: inserts ? nameAt(tokens, words.indexOf('INTO') + 1) : undefined,
    upserts: inserts && words.some((word, index) => word === 'DO' && words[index + 1] === 'UPDATE'),
  }
}

function verbOf(words: string[]): string {
  const first = words.find((word) => word !== '(') ?? ''
  if (words[0] !== 'WITH') return first === 'WITH' ? 'SELECT' : first
  let depth = 0
  for (const [index, word] of words.entries()) {
    if (word === '(') depth++
    else if (word === ')') depth--
    else if (depth === 0 && (word === 'REPLACE' ? words[index + 1] === 'INTO' : READS.has(word) || WRITES.has(word)))
      return word
  }
  return 'SELECT'
}

function nameAt(tokens: Token[], index: number): string {
  const parts = tokens.slice(index, index + (tokens[index + 1]?.text === '.' ? 3 : 1))
  return parts.map(({ text }) => text).join('')
}

function setsState(words: string[], dialect: Dialect): boolean {
  if (dialect === 'sqlite') return ['PRAGMA', 'CREATE', 'ATTACH'].includes(words[0] ?? '')
  return dialect === 'mysql' ? words[0] !== 'SHOW' : !ENDS_WITH_TRANSACTION.test(words.slice(0, 2).join(' '))
}

/** Looks for a variable, a `SELECT … INTO`, or a call of a function that could do anything. */
function hasSideEffects(tokens: Token[], words: string[], dialect: Dialect): boolean {
  return words.some((word, index) => {
    if (word === '@') return dialect === 'mysql' && words[index - 1] !== '@' && words[index + 1] !== '@'
    if (word === 'INTO') return dialect === 'postgres' && !WRITES.has(words[index - 1] ?? '')
    if (words[index + 1] !== '(' || !['word', 'quoted'].includes(tokens[index]?.kind ?? '')) return false
    // The name of a table or an alias comes before a list of columns.
    const before = words[index - 1] === '.' ? words[index - 3] : words[index - 1]
    if (before === 'INTO' || before === 'AS' || before === ')') return false
    if (word === 'SET_CONFIG') return !endsInTrue(words, index + 1)
    return !BEFORE_BRACKET.has(word) && !HARMLESS_CALLS.has(word) && !/^JSONB?_/.test(word)
  })
}

/** With `true` as its last argument, `set_config` lasts only as long as the transaction. */
function endsInTrue(words: string[], open: number): boolean {
  for (let index = open, depth = 0; index < words.length; index++) {
    if (words[index] === '(') depth++
    else if (words[index] === ')' && --depth === 0) return words[index - 1] === 'TRUE' && words[index - 2] === ','
  }
  return false
}
