// A query or a form has only text, so a repeated name can be a list or a value that was overwritten. The route's schema
// says which. This reads as much of a schema as that takes, and validates nothing.

/** What becomes of a name: `always` a list, a list if it `repeats`, or `never`, so that the last value stays. */
export type ListMode = 'always' | 'repeats' | 'never'

/** Gives a schema that the application has added under this `$id`. */
export type SchemaSource = (id: string) => unknown

type Json = Readonly<Record<string, unknown>>

/** A schema without references or combinations, and the document that its own references are relative to. */
interface Part {
  readonly schema: Json
  readonly root: Json
}

const UNREADABLE: Part = { schema: {}, root: {} }
const ANNOTATIONS = /^(?:\$\w+|title|description|default|examples?|deprecated|nullable|readOnly|writeOnly|x-.*)$/
const COMBINATIONS = ['allOf', 'anyOf', 'oneOf', 'then', 'else']
const DEPENDENCIES = ['dependencies', 'dependentSchemas']

/** The schema of a field, or of all fields together. */
export class FieldSchema {
  readonly listMode: ListMode
  readonly #parts: readonly Part[]
  readonly #source: SchemaSource
  /** Holds only what the schema names, so a client cannot fill it. */
  readonly #children = new Map<string, FieldSchema>()
  readonly #names: ReadonlySet<string>
  readonly #isOpen: boolean

  static of(schema: unknown, source: SchemaSource): FieldSchema {
    const json = toJsonSchema(schema)
    return new FieldSchema(json === undefined ? [UNREADABLE] : partsOf(json, json, source, new Set()), source)
  }

  private constructor(parts: readonly Part[], source: SchemaSource) {
    this.#parts = parts
    this.#source = source
    this.#names = new Set(parts.flatMap(({ schema }) => Object.keys(objectAt(schema, 'properties') ?? {})))
    this.#isOpen = parts.some((part) => part === UNREADABLE || unnamedOf(part.schema, undefined).length > 0)
    const lists = parts.filter(({ schema }) => typesOf(schema).includes('array'))
    const typed = parts.filter(({ schema }) => typesOf(schema).some((type) => type !== 'null'))
    if (lists.length > 0) this.listMode = lists.length === typed.length ? 'always' : 'repeats'
    else
      this.listMode =
        parts.includes(UNREADABLE) || parts.every(({ schema }) => isAnything(schema)) ? 'repeats' : 'never'
  }

  /** Whether the schema asks for an object, and has no alternative that is meant for bytes. */
  get wantsObject(): boolean {
    return this.#hasObject && !this.#parts.some((part) => part !== UNREADABLE && suitsBytes(part.schema))
  }

  /** Whether a form may come out otherwise than it does without a schema. */
  get mayHaveLists(): boolean {
    return (
      this.#isOpen || [...this.#names].some((name) => this.at(name)!.listMode !== 'never' || this.at(name)!.#hasObject)
    )
  }

  get #hasObject(): boolean {
    return this.#parts.some(({ schema }) => typesOf(schema).includes('object'))
  }

  /** The schema under a key, which is empty or a number for the item of a list; `undefined` if there is none. */
  at(key: string): FieldSchema | undefined {
    const known = this.#children.get(key)
    if (known !== undefined || !(this.#isOpen || this.#names.has(key))) return known
    if (this.#parts.includes(UNREADABLE)) return this
    const parts = this.#parts.flatMap(({ schema, root }) => {
      const named = this.#names.has(key) ? [objectAt(schema, 'properties')?.[key] ?? []].flat() : unnamedOf(schema, key)
      return named.flatMap((child) => partsOf(child, root, this.#source, new Set()))
    })
    if (parts.length === 0) return undefined
    const child = new FieldSchema(parts, this.#source)
    if (this.#names.has(key)) this.#children.set(key, child)
    return child
  }
}

/** `undefined` for a validator that cannot describe itself, such as Joi's. */
function toJsonSchema(schema: unknown): Json | undefined {
  type Standard = { jsonSchema?: { input(options: object): Json } }
  const standard = (schema as { '~standard'?: Standard } | null)?.['~standard']
  try {
    if (standard?.jsonSchema !== undefined)
      return standard.jsonSchema.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } })
  } catch {
    return undefined
  }
  const isPlain = isObject(schema) && [Object.prototype, null].includes(Object.getPrototypeOf(schema) as object | null)
  return isPlain && standard === undefined ? schema : undefined
}

function partsOf(schema: unknown, root: Json, source: SchemaSource, seen: Set<unknown>): Part[] {
  if (schema === true) return [{ schema: {}, root }]
  if (!isObject(schema) || seen.has(schema)) return []
  seen.add(schema)
  const dependent = DEPENDENCIES.flatMap((key) => Object.values(objectAt(schema, key) ?? {})).flat()
  const combined = [...COMBINATIONS.flatMap((key) => schema[key] ?? []), ...dependent]
  const inner = combined.flatMap((one) => partsOf(one, root, source, seen))
  if (typeof schema.$ref === 'string') {
    const target = resolve(schema.$ref, root, source)
    inner.push(...(target === undefined ? [UNREADABLE] : partsOf(target.schema, target.root, source, seen)))
  }
  return [{ schema, root }, ...inner]
}

function resolve(reference: string, from: Json, source: SchemaSource): Part | undefined {
  const [id = '', fragment = ''] = reference.split('#')
  const root = id === '' ? from : (findId(from, id) ?? toJsonSchema(source(id) ?? source(`${id}#`)))
  if (root === undefined) return undefined
  const steps = fragment.split('/').map((step) => decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~'))
  const schema =
    steps[0] === ''
      ? steps.slice(1).reduce<Json | undefined>((at, step) => at && objectAt(at, step), root)
      : findId(root, `#${fragment}`)
  return schema && { schema, root }
}

function findId(schema: Json, id: string): Json | undefined {
  if (schema.$id === id) return schema
  for (const value of Object.values(schema)) {
    const found = isObject(value) ? findId(value, id) : undefined
    if (found !== undefined) return found
  }
  return undefined
}

/** The schemas for a key that `properties` lacks; without a key, for any such. */
function unnamedOf(schema: Json, key: string | undefined): unknown[] {
  const patterns = Object.entries(objectAt(schema, 'patternProperties') ?? {})
  const matching = patterns.filter(([pattern]) => key === undefined || new RegExp(pattern, 'u').test(key))
  const others = matching.length > 0 && key !== undefined ? [] : [schema.additionalProperties, schema.items].flat()
  return [...matching.map(([, child]) => child), ...others].filter((child) => isObject(child) && !isAnything(child))
}

function typesOf(schema: Json): unknown[] {
  if (schema.type !== undefined) return [schema.type].flat()
  if ('items' in schema) return ['array']
  if ('properties' in schema || 'required' in schema) return ['object']
  return 'enum' in schema || 'const' in schema ? ['string'] : []
}

/** Zod describes a class, such as `Buffer`, with an empty schema. */
function suitsBytes(schema: Json): boolean {
  return schema.format === 'binary' || Object.keys(schema).length === 0
}

function isAnything(schema: Json): boolean {
  return Object.keys(schema).every((key) => ANNOTATIONS.test(key))
}

function objectAt(schema: Json, key: string): Json | undefined {
  const value = Object.hasOwn(schema, key) ? schema[key] : undefined
  return isObject(value) ? value : undefined
}

function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null
}
