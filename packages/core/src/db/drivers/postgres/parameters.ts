// PostgreSQL decides the type of each parameter from the SQL. Most values are written the same way for any type, but
// for the rest, and for a name that is used twice, the server is asked before the statement runs.
import { LRUCache } from 'lru-cache'
import { PREPARED_PER_CONNECTION, SCHEMA_TRUSTED_MS } from '../../connection.js'
import { BadValue } from '../../errors.js'
import { placeOf, withSharedNames, type Statement } from '../../sql/statement.js'
import type { Bound } from '../../sql/values.js'
import type { Exchange, Request } from './exchange.js'
import { toPostgres } from './values.js'
import { stateOf, type Wire } from './wire.js'

/** A statement as it is sent. */
export type Encoded = Required<Pick<Request, 'text' | 'values'>>

interface Description {
  sharesNames: boolean
  types: number[]
}

interface Kind {
  array: boolean
  json: boolean
}

// pg crashes on the description of a statement with more.
const MOST_DESCRIBED = 32767
const PLAIN: Kind = { array: false, json: false }
const JSON_KIND: Kind = { array: false, json: true }
// Looks through domains and arrays for json (114) and jsonb (3802).
const KINDS = `WITH RECURSIVE walk (asked, id, list) AS (
    SELECT id, id, false FROM unnest($1::oid[]) id
    UNION ALL
    SELECT asked, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, typtype <> 'd'
    FROM walk JOIN pg_catalog.pg_type ON oid = id WHERE typtype = 'd' OR typcategory = 'A'
  ) SELECT asked, bool_or(list), bool_or(id IN (114, 3802)) FROM walk GROUP BY asked`

const dependsOnType = (value: Bound): boolean => typeof value === 'boolean' || Array.isArray(value)
const repeatsNames = ({ template: { names, slots } }: Statement): boolean => names.size > 0 && names.size < slots.length
const unnamed = (text: string): Request => ({ text, prepared: { name: '', columns: undefined }, isNew: true })

export class Parameters {
  readonly #wire: Wire
  readonly #descriptions = new LRUCache<string, Description>({
    max: PREPARED_PER_CONNECTION,
    ttl: SCHEMA_TRUSTED_MS,
    ttlResolution: 0,
  })
  // By type id: bool, int8, int2, int4, text and varchar, then json and jsonb.
  readonly #kinds = new Map<number, Kind>([16, 20, 21, 23, 25, 1043].map((id) => [id, PLAIN]))
    .set(114, JSON_KIND)
    .set(3802, JSON_KIND)

  constructor(wire: Wire) {
    this.#wire = wire
  }

  forget(): void {
    this.#descriptions.clear()
  }

  encode(statement: Statement): Encoded | Promise<Encoded> {
    const { text, values } = statement
    if (values.length <= MOST_DESCRIBED && (repeatsNames(statement) || values.some(dependsOnType)))
      return this.#encodeByType(statement)
    return { text, values: values.map((value) => toPostgres(value, false)) }
  }

  async #encodeByType(given: Statement): Promise<Encoded> {
    let description = this.#descriptions.get(given.text)
    if (description === undefined) {
      description = await this.#describe(given)
      if (given.reusable) this.#descriptions.set(given.text, description)
    }
    const { sharesNames, types } = description
    const { text, values, slots, template } = sharesNames ? withSharedNames(given) : given
    const unknown = types.filter((type, index) => dependsOnType(values[index] ?? null) && !this.#kinds.has(type))
    if (unknown.length > 0) await this.#learnKinds(unknown)

    const encoded = values.map((value, index) => {
      const { array, json } = this.#kinds.get(types[index] ?? 0) ?? PLAIN
      if (array || !Array.isArray(value)) return toPostgres(value, json)
      // It would arrive as the text {…}, which makes an empty array an empty JSON object.
      const slot = slots[index]!
      throw new BadValue(
        placeOf(slot, template.slots.indexOf(slot)),
        'an array, but the SQL takes none there. Cast it, as in "?::int[]", or pass JSON as a string',
      )
    })
    return { text, values: encoded }
  }

  /**
   * Each use of a name is first tried as a parameter of its own, so that it can have its own type. Where the server needs
   * them to be the same, as in an expression that GROUP BY repeats, they become one.
   */
  async #describe(statement: Statement): Promise<Description> {
    const wire = this.#wire
    if (!repeatsNames(statement)) return described(await wire.ask(unnamed(statement.text)), false)

    const guarded = wire.inTransaction
    if (guarded) await wire.ask({ text: 'SAVEPOINT flight_describe' })
    const apart = await wire.send(unnamed(statement.text))
    if (apart.error && !stateOf(apart.error).startsWith('42')) throw wire.errorOf(apart.error)
    if (guarded) await wire.ask({ text: 'ROLLBACK TO flight_describe; RELEASE flight_describe' })
    return apart.error
      ? described(await wire.ask(unnamed(withSharedNames(statement).text)), true)
      : described(apart, false)
  }

  async #learnKinds(types: number[]): Promise<void> {
    const { rows } = await this.#wire.ask({ ...unnamed(KINDS), values: [toPostgres([...new Set(types)], false)] })
    for (const [type, array, json] of rows as [number, boolean, boolean][])
      this.#kinds.set(Number(type), { array, json })
  }
}

const described = ({ parameterTypes }: Exchange, sharesNames: boolean): Description => ({
  sharesNames,
  types: parameterTypes,
})
