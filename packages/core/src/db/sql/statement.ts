import { badArgument } from '../../errors.js'
import { BadValue, MissingValue, SurplusValue } from '../errors.js'
import type { Dialect, Value } from '../types.js'
import { parseTemplate, type Slot, type Template } from './template.js'
import { checkValue } from './values.js'

/** SQL with the driver's placeholders, and a value for each. No value is ever part of the text. */
export interface Statement {
  text: string
  values: Value[]
  verb: string
}

// PostgreSQL gives an empty subquery a type, which the column may not match. An empty array takes the column's.
const EMPTY_LIST: Record<Dialect, Record<'IN' | 'NOT IN', string>> = {
  sqlite: { IN: 'IN ()', 'NOT IN': 'NOT IN ()' },
  postgres: { IN: " = ANY ('{}')", 'NOT IN': " <> ALL ('{}')" },
  mysql: { IN: 'IN (SELECT NULL FROM DUAL WHERE FALSE)', 'NOT IN': 'NOT IN (SELECT NULL FROM DUAL WHERE FALSE)' },
}
const MOST_VALUES: Record<Dialect, number> = { sqlite: 32766, postgres: 65535, mysql: 65535 }

const KEPT_TEMPLATES = 500
const LONGEST_KEPT = 4096
const templates: Record<Dialect, Map<string, Template>> = { sqlite: new Map(), postgres: new Map(), mysql: new Map() }

export function bind(sql: unknown, params: unknown, dialect: Dialect): Statement {
  if (typeof sql !== 'string') throw badArgument('The SQL', 'a string', sql)
  const { texts, slots, verb } = templateOf(sql, dialect)
  const given = valuesFor(slots, params === undefined ? [] : params, dialect)
  const values: Value[] = []

  const mark = (value: unknown, place: string): string => {
    if (values.push(checkValue(value, place, dialect)) > MOST_VALUES[dialect]) {
      throw new BadValue(place, `over the limit of ${MOST_VALUES[dialect]} values in a statement. Split the statement`)
    }
    // The spaces keep "LIMIT?" from becoming the identifier "LIMIT$1".
    return dialect === 'postgres' ? ` $${values.length} ` : '?'
  }

  let text = texts[0] ?? ''
  for (const [index, slot] of slots.entries()) {
    const value = given[index]
    const place = placeOf(slot, index)
    if (slot.operator === undefined) text += mark(value, place)
    else {
      const marks = Array.from(Array.isArray(value) ? value : [value], (item) => mark(item, place))
      text += marks.length === 0 ? EMPTY_LIST[dialect][slot.operator] : `${slot.operator} (${marks.join(', ')})`
    }
    text += texts[index + 1]
  }
  return { text, values, verb }
}

function templateOf(sql: string, dialect: Dialect): Template {
  const kept = templates[dialect]
  let template = kept.get(sql)
  if (template === undefined) {
    template = parseTemplate(sql, dialect)
    if (kept.size === KEPT_TEMPLATES) kept.clear()
    if (sql.length <= LONGEST_KEPT) kept.set(sql, template)
  }
  return template
}

function valuesFor(slots: Slot[], params: unknown, dialect: Dialect): readonly unknown[] {
  if (typeof params !== 'object' || params === null || params instanceof Date || params instanceof Map) {
    throw badArgument('The values of a statement', 'an array or a plain object', params)
  }
  const hint = dialect === 'postgres' ? '. Write "??" for the operator' : ''
  if (Array.isArray(params)) {
    if (slots[0]?.name !== undefined) throw new MissingValue(`:${slots[0].name}. Pass an object for named placeholders`)
    const counts = `It has ${slots.length} "?" and was given ${params.length}`
    if (params.length < slots.length) throw new MissingValue(`placeholder ${params.length + 1}. ${counts}${hint}`)
    if (params.length > slots.length) throw new SurplusValue(`value ${slots.length + 1}. ${counts}`)
    return params
  }

  const values = slots.map(({ name }) => {
    if (name === undefined) throw new MissingValue(`"?". Pass an array${hint}`)
    if (!Object.hasOwn(params, name)) throw new MissingValue(`:${name}`)
    return (params as Record<string, unknown>)[name]
  })
  const names = new Set(slots.map(({ name }) => name))
  const surplus = Object.keys(params).find((key) => !names.has(key))
  if (surplus !== undefined) throw new SurplusValue(`"${surplus}". Remove it, or write ":${surplus}" in the SQL`)
  return values
}

function placeOf({ name }: Slot, index: number): string {
  return name === undefined ? `placeholder ${index + 1}` : `:${name}`
}
