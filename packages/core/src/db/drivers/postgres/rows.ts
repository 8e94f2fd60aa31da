import { compileFunction } from 'node:vm'
import { LRUCache } from 'lru-cache'
import type { Field, Row } from '../../types.js'
import type { Parser } from './values.js'

type RowMaker = (fields: Field[]) => Row

/** By the columns' names. All connections share them, so each is compiled and optimised only once. */
const makers = new LRUCache<string, RowMaker>({ maxSize: 200_000, sizeCalculation: (_, key) => key.length + 100 })

/** The columns of a statement's result, and how to read its rows. */
export class Columns {
  readonly #names: string[]
  readonly #parsers: Parser[]
  #makeRow: RowMaker | undefined

  constructor(names: string[], parsers: Parser[]) {
    this.#names = names
    this.#parsers = parsers
  }

  get isEmpty(): boolean {
    return this.#names.length === 0
  }

  /** Puts the values in the place of their texts. */
  toFields(texts: (string | null)[]): Field[] {
    const fields: Field[] = texts
    for (let index = 0; index < texts.length; index++) {
      const text = texts[index] ?? null
      if (text !== null) fields[index] = this.#parsers[index]!.call(undefined, text) as Field
    }
    return fields
  }

  toRow(texts: (string | null)[]): Row {
    return (this.#makeRow ??= rowMakerFor(this.#names))(this.toFields(texts))
  }
}

export const NO_COLUMNS = new Columns([], [])

/** It is generated, because an object literal is several times faster than adding keys in a loop. */
function rowMakerFor(names: string[]): RowMaker {
  // Without the brackets, this one name would set the row's prototype.
  const keys = names.map((name) => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name)))
  const source = `return { ${keys.map((key, index) => `${key}: fields[${index}]`).join(', ')} }`
  let maker = makers.get(source)
  if (maker === undefined) makers.set(source, (maker = compileFunction(source, ['fields']) as RowMaker))
  return maker
}
