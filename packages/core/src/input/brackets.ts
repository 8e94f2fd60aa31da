import { ForbiddenKey, TooDeep, TooManyFields } from '../base/errors.js'
import type { ListMode } from './field-schema.js'
import type { InputRules } from './rules.js'

const BRACKETED = /^[^[\]]+(?:\[[^[\]]*\])+$/
const INDEX = /^(?:0|[1-9]\d{0,8})$/

/** PHP's array: a map that also knows the next free index. */
class Branch extends Map<string, unknown> {
  next = 0

  keyFor(written: string): string {
    if (written === '') return String(this.next++)
    if (INDEX.test(written)) this.next = Math.max(this.next, Number(written) + 1)
    return written
  }
}

/** Collects fields whose names may nest as in PHP: `tag[]`, `user[name]`, `rows[0][id]`. */
export class Fields {
  readonly #rules: InputRules
  readonly #root: Record<string, unknown> = {}
  #count = 0
  #nested = false
  #firstValues: Map<string, unknown[]> | undefined

  constructor(rules: InputRules) {
    this.#rules = rules
  }

  add(name: string, value: unknown, listMode?: ListMode): void {
    const { fields, depth } = this.#rules.limits
    if (++this.#count > fields) throw new TooManyFields(fields)

    // A name with stray brackets is kept whole, so that nothing of it is lost.
    const keys = name.endsWith(']') && BRACKETED.test(name) ? name.replaceAll(']', '').split('[') : [name]
    if (keys.length - 1 > depth) throw new TooDeep(depth)
    if (this.#isPoison(keys)) return
    const mode = listMode ?? this.#listModeOf(keys)
    if (mode === 'never' || keys.at(-1) === '') return this.#set(keys, value)
    if (mode === 'repeats' && !this.#isRepeated(name, keys, value)) return this.#set(keys, value)
    this.#set([...keys, ''], value)
  }

  #listModeOf(keys: readonly string[]): ListMode {
    let { schema } = this.#rules
    for (let index = 0; schema !== undefined && index < keys.length; index++) schema = schema.at(keys[index]!)
    return schema?.listMode ?? 'never'
  }

  /** At a name's second value, its first becomes the start of a list. Each `[]` within a name is a place of its own. */
  #isRepeated(name: string, keys: readonly string[], value: unknown): boolean {
    if (keys.includes('')) return false
    const firsts = (this.#firstValues ??= new Map<string, unknown[]>())
    const first = firsts.get(name)
    if (first === undefined) firsts.set(name, [value])
    else if (first.length > 0) this.#set([...keys, ''], first.pop())
    return first !== undefined
  }

  #set(keys: readonly string[], value: unknown): void {
    const first = keys[0]!
    if (keys.length === 1) {
      this.#root[first] = value
      return
    }
    this.#nested = true
    let branch = (this.#root[first] = toBranch(this.#root[first]))
    for (const written of keys.slice(1, -1)) {
      const key = branch.keyFor(written)
      branch.set(key, (branch = toBranch(branch.get(key))))
    }
    branch.set(branch.keyFor(keys.at(-1)!), value)
  }

  /** A branch whose keys are just 0 to n becomes an array, so a large index never allocates a large one. */
  toObject(): Record<string, unknown> {
    if (this.#nested) for (const [key, value] of Object.entries(this.#root)) this.#root[key] = toPlain(value)
    return this.#root
  }

  #isPoison(keys: readonly string[]): boolean {
    const { protoAction, constructorAction } = this.#rules
    const proto = keys.includes('__proto__')
    const prototype = keys.some((key, index) => key === 'prototype' && keys[index - 1] === 'constructor')
    if (proto && protoAction === 'error') throw new ForbiddenKey('__proto__')
    if (prototype && constructorAction === 'error') throw new ForbiddenKey('constructor[prototype]')
    return proto || (prototype && constructorAction === 'remove')
  }
}

function toBranch(value: unknown): Branch {
  return value instanceof Branch ? value : new Branch()
}

function toPlain(value: unknown): unknown {
  if (!(value instanceof Branch)) return value
  const isList = value.next === value.size && [...value.keys()].every((key) => INDEX.test(key))
  if (isList) return Array.from({ length: value.size }, (_, index) => toPlain(value.get(String(index))))
  return Object.fromEntries([...value].map(([key, item]) => [key, toPlain(item)]))
}
