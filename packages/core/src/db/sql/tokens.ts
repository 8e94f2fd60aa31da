import { BadSql } from '../errors.js'
import type { Dialect } from '../types.js'

export interface Token {
  kind: 'word' | 'quoted' | 'placeholder' | 'sign' | 'versioned'
  text: string
  start: number
  end: number
}

const SPACE = /[ \t\n\r\f\v\ufeff]+/y
const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y
const NAME = /:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*/y
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y
const LINE_COMMENT: Record<Dialect, RegExp> = {
  sqlite: /--[^\n]*/y,
  postgres: /--[^\n\r]*/y,
  // In MySQL, 1--1 is a subtraction.
  mysql: /(?:#|--(?=\s|$))[^\n]*/y,
}
const QUOTES: Record<Dialect, string> = { sqlite: '\'"`[', postgres: '\'"', mysql: '\'"`' }

// MySQL runs what such a comment holds, if its version is high enough. Dumps are full of them.
const VERSIONED = /\/\*M?!/y

/** Splits SQL as its database would, far enough to tell code from strings. Comments and spaces are left out. */
export function tokenize(sql: string, dialect: Dialect): Token[] {
  const tokens: Token[] = []
  for (let token = nextToken(sql, 0, dialect); token; token = nextToken(sql, token.end, dialect, token))
    tokens.push(token)
  return tokens
}

export function nextToken(sql: string, from: number, dialect: Dialect, previous?: Token): Token | undefined {
  for (let start = from; start < sql.length;) {
    const gap =
      endOf(SPACE, sql, start) ?? endOf(LINE_COMMENT[dialect], sql, start) ?? endOfComment(sql, start, dialect)
    if (gap === undefined) {
      const [kind, end] = read(sql, start, dialect, previous)
      return { kind, text: sql.slice(start, end), start, end }
    }
    if (dialect === 'mysql' && endOf(VERSIONED, sql, start))
      return { kind: 'versioned', text: sql.slice(start, gap), start, end: gap }
    start = gap
  }
  return undefined
}

/** A token in capitals, to compare with keywords. Nothing in quotes can pass for one. */
export function wordOf({ kind, text }: Token): string {
  return kind === 'quoted' || kind === 'versioned' ? "''" : text.toUpperCase()
}

export function checkNoNul(sql: string): void {
  if (sql.includes('\0')) throw new BadSql('has a NUL character, at which a database would stop reading')
}

function read(sql: string, start: number, dialect: Dialect, previous: Token | undefined): [Token['kind'], number] {
  const first = sql.charAt(start)
  if (QUOTES[dialect].includes(first)) {
    return ['quoted', endOfQuote(sql, start, dialect === 'mysql' && first !== '`')]
  }
  if (dialect === 'postgres') {
    if (/e/i.test(first) && sql[start + 1] === "'") return ['quoted', endOfQuote(sql, start + 1, true)]
    if (sql.startsWith('??', start)) return ['sign', start + 2]
    const body = endOf(DOLLAR_TAG, sql, start)
    if (body !== undefined) {
      const close = sql.indexOf(sql.slice(start, body), body)
      if (close < 0) throw unclosed('quote', start)
      return ['quoted', close + body - start]
    }
  }
  if (first === '?') return ['placeholder', start + 1]
  if (sql.startsWith('::', start)) return ['sign', start + 2]
  // Straight after a word, a colon belongs to a slice, as in tags[1:n], or to a label.
  const name = previous?.kind === 'word' && previous.end === start ? undefined : endOf(NAME, sql, start)
  if (name !== undefined) return ['placeholder', name]
  const word = endOf(WORD, sql, start)
  return word === undefined ? ['sign', start + 1] : ['word', word]
}

function endOf(pattern: RegExp, sql: string, start: number): number | undefined {
  pattern.lastIndex = start
  return pattern.test(sql) ? pattern.lastIndex : undefined
}

function endOfQuote(sql: string, start: number, backslashEscapes: boolean): number {
  const close = sql[start] === '[' ? ']' : sql[start]
  for (let at = start + 1; at < sql.length; at++) {
    if (backslashEscapes && sql[at] === '\\') at++
    else if (sql[at] === close) {
      if (close === ']' || sql[at + 1] !== close) return at + 1
      at++
    }
  }
  throw unclosed('quote', start)
}

function endOfComment(sql: string, start: number, dialect: Dialect): number | undefined {
  if (!sql.startsWith('/*', start)) return undefined
  let depth = 1
  for (let at = start + 2; at < sql.length; at++) {
    if (sql.startsWith('*/', at)) {
      if (--depth === 0) return at + 2
      at++
    } else if (dialect === 'postgres' && sql.startsWith('/*', at)) {
      depth++
      at++
    }
  }
  throw unclosed('comment', start)
}

function unclosed(what: string, start: number): Error {
  return new BadSql(`has a ${what} at character ${start + 1} that is never closed`)
}
