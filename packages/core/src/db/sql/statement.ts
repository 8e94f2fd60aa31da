import { badArgument } from '../arguments.js'
import { BadValue, MissingValue, SurplusValue } from '../errors.js'
import type { Dialect } from '../types.js'
import { templateOf, type Slot, type Template } from './template.js'
import { faultInArray, faultOf, type Bound } from './values.js'

/** SQL with the driver's placeholders, and a value for each. No value is ever part of the text. */
export class Statement {
  readonly text: string
  readonly values: Bound[]
  readonly verb: string
  readonly #template: Template
  readonly #slots: Slot[]

  constructor(template: Template, text: string, values: Bound[], slots: Slot[]) {
    this.text = text
    this.values = values
    this.verb = template.verb
    this.#template = template
    this.#slots = slots
  }

  get template(): Template {
    return this.#template
  }

  /** The placeholder that each value came by. The items of a list have the same one. */
  get slots(): Slot[] {
    return this.#slots
  }

  /** Whether a connection should keep it prepared. A very long text is seldom sent twice, and costs the most to keep. */
  get reusable(): boolean {
    return this.#template.handlesRows && this.text.length <= LONGEST_PREPARED
  }
}

// PostgreSQL gives an empty subquery a type, which the column may not match. An empty array takes the column's.
const EMPTY_LIST: Record<Dialect, Record<'IN' | 'NOT IN', string>> = {
  sqlite: { IN: 'IN ()', 'NOT IN': 'NOT IN ()' },
  postgres: { IN: " = ANY ('{}')", 'NOT IN': " <> ALL ('{}')" },
  mysql: { IN: 'IN (SELECT NULL FROM DUAL WHERE FALSE)', 'NOT IN': 'NOT IN (SELECT NULL FROM DUAL WHERE FALSE)' },
}
const MOST_VALUES: Record<Dialect, number> = { sqlite: 32766, postgres: 65535, mysql: 65535 }
const LONGEST_PREPARED = 32_768
const NO_VALUES: readonly unknown[] = []

/** @param arrays Whether a placeholder outside `IN (…)` may take an array. */
export function bind(sql: unknown, params: unknown, dialect: Dialect, arrays = false): Statement {
  if (typeof sql !== 'string') throw badArgument('The SQL', 'a string', sql)
  const template = templateOf(sql, dialect)
  const given = valuesFor(template, params, dialect)
  const values: Bound[] = []
  let hasList = false

  for (let index = 0; index < given.length; index++) {
    const slot = template.slots[index]!
    const value = given[index]
    if (slot.operator !== undefined && Array.isArray(value)) {
      hasList = true
      for (const item of value) values.push(checked(item, faultOf(item, dialect), slot, index))
    } else {
      checked(value, arrays ? faultInArray(value, dialect) : faultOf(value, dialect), slot, index)
      values.push(slot.nullTest && dialect === 'postgres' && value !== null ? '' : (value as Bound))
    }
    if (values.length > MOST_VALUES[dialect]) {
      throw new BadValue(
        placeOf(slot, index),
        `over the limit of ${MOST_VALUES[dialect]} values in a statement. Split the statement`,
      )
    }
  }
  if (!hasList)
    return new Statement(template, (template.usualText ??= textOf(template, [], dialect)), values, template.slots)

  const lengths = template.slots.map(({ operator }, index) => {
    const value = given[index]
    return operator !== undefined && Array.isArray(value) ? value.length : 1
  })
  const slots = template.slots.flatMap((slot, index) => Array<Slot>(lengths[index] ?? 1).fill(slot))
  return new Statement(template, textOf(template, lengths, dialect), values, slots)
}

function checked(value: unknown, fault: string | undefined, slot: Slot, index: number): Bound {
  if (fault !== undefined) throw new BadValue(placeOf(slot, index), fault)
  return value as Bound
}

/** @param numbers PostgreSQL's number for each value, where they do not simply count up. */
function textOf({ texts, slots }: Template, lengths: number[], dialect: Dialect, numbers: number[] = []): string {
  let count = 0
  const mark = (): string => markOf(numbers[count++] ?? count, dialect)
  let text = texts[0] ?? ''
  for (const [index, { operator, nullTest }] of slots.entries()) {
    // A test for NULL gives PostgreSQL no hint of a type, and any will do.
    if (operator === undefined) text += nullTest && dialect === 'postgres' ? `${mark()}::text ` : mark()
    else {
      const marks = Array.from({ length: lengths[index] ?? 1 }, mark)
      text += marks.length === 0 ? EMPTY_LIST[dialect][operator] : `${operator} (${marks.join(', ')})`
    }
    text += texts[index + 1]
  }
  return text
}

export function markOf(number: number, dialect: Dialect): string {
  // The spaces keep "LIMIT?" from becoming the identifier "LIMIT$1".
  return dialect === 'postgres' ? ` $${number} ` : '?'
}

/** For PostgreSQL: the same statement, but with one parameter for all uses of a name. */
export function withSharedNames({ template, values, slots }: Statement): Statement {
  const lengths = new Map<Slot, number>()
  const numberOf = new Map<string, number>()
  const kept: number[] = []
  const numbers = slots.map((slot, index) => {
    const item = lengths.get(slot) ?? 0
    lengths.set(slot, item + 1)
    const key = `${slot.name} ${slot.nullTest} ${Array.isArray(values[index]) ? 'whole' : item}`
    if (!numberOf.has(key)) numberOf.set(key, kept.push(index))
    return numberOf.get(key)!
  })
  const text = textOf(
    template,
    template.slots.map((slot) => lengths.get(slot) ?? 0),
    'postgres',
    numbers,
  )
  return new Statement(
    template,
    text,
    kept.map((index) => values[index]!),
    kept.map((index) => slots[index]!),
  )
}

/** Gives a value for each slot, in their order. */
export function valuesFor(
  { slots, names }: Template,
  params: unknown = NO_VALUES,
  dialect: Dialect,
): readonly unknown[] {
  const hint = dialect === 'postgres' ? '. Write "??" for the operator' : ''
  if (Array.isArray(params)) {
    if (names.size > 0) throw new MissingValue(`:${slots[0]?.name}. Pass an object for named placeholders`)
    if (params.length === slots.length) return params
    const counts = `It has ${slots.length} "?" and was given ${params.length}`
    if (params.length < slots.length) throw new MissingValue(`placeholder ${params.length + 1}. ${counts}${hint}`)
    throw new SurplusValue(`value ${slots.length + 1}. ${counts}`)
  }
  if (typeof params !== 'object' || params === null || params instanceof Date || params instanceof Map) {
    throw badArgument('The values of a statement', 'an array or a plain object', params)
  }

  const values = slots.map(({ name }) => {
    if (name === undefined) throw new MissingValue(`"?". Pass an array${hint}`)
    // PDO takes a key with its colon too.
    const key = Object.hasOwn(params, name) ? name : `:${name}`
    if (!Object.hasOwn(params, key)) throw new MissingValue(key)
    return (params as Record<string, unknown>)[key]
  })
  for (const key of Object.keys(params)) {
    if (names.has(key)) continue
    const name = key.replace(/^:/, '')
    if (!names.has(name)) throw new SurplusValue(`"${key}". Remove it, or write ":${name}" in the SQL`)
    if (Object.hasOwn(params, name)) throw new SurplusValue(`"${key}", since "${name}" fills it. Give only one of them`)
  }
  return values
}

export function placeOf({ name }: Slot, index: number): string {
  return name === undefined ? `placeholder ${index + 1}` : `:${name}`
}
