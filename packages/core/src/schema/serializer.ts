import { isDeepStrictEqual } from 'node:util'
import { isThenable } from '../base/eventually.js'
import { obtain } from '../base/obtain.js'
import { AsyncResponseSchema, UnfitResponse } from './errors.js'
import { exactJsonSchema, lenientJsonSchema, mapChildren } from './json-schema.js'
import { strippingVariantOf } from './libraries.js'
import { pointerOf, type JsonSchema, type StandardSchema } from './standard.js'

type Serializer = (data: unknown) => string

/** What is worked out once for a schema. */
interface Compiled {
  readonly serialize: Serializer
  readonly worksAlone: boolean
}

/** By scope, whose options the compiler has, and by schema. Routes that share a function get it optimised sooner. */
const compiled = new WeakMap<object, WeakMap<StandardSchema, Compiled>>()

/**
 * Sends only the fields that the schema names. Where its JSON Schema says all that it does, the compiled serializer
 * works alone. Otherwise the schema runs first, for its defaults and transforms.
 *
 * @param compile The scope's compiler of serializers.
 */
export function standardSerializer(
  schema: StandardSchema,
  route: string,
  scope: object,
  compile: (schema: JsonSchema) => Serializer,
): Serializer {
  const ofScope = obtain(compiled, scope, () => new WeakMap<StandardSchema, Compiled>())
  const { serialize, worksAlone } = obtain(ofScope, schema, (): Compiled => {
    const output = lenientJsonSchema(schema, 'output')
    const serializer: Serializer = output === undefined ? JSON.stringify : compile(forSerializer(output))
    return { serialize: serializer, worksAlone: leavesValuesAlone(schema) }
  })
  if (worksAlone) return serialize

  const standard = strippingVariantOf(schema)['~standard']
  return (data) => {
    const outcome = standard.validate(data)
    if (isThenable(outcome)) {
      // Nothing waits for it, and a rejection must not end the process.
      outcome.then(undefined, () => {})
      throw new AsyncResponseSchema(route)
    }
    // A library's message may quote the value, which does not belong in a log.
    if (outcome.issues)
      throw new UnfitResponse(route, Array.from(outcome.issues, (issue) => `"${pointerOf(issue) || '/'}"`).join(', '))
    return serialize(outcome.value)
  }
}

function leavesValuesAlone(schema: StandardSchema): boolean {
  const input = exactJsonSchema(schema, 'input')
  const output = exactJsonSchema(schema, 'output')
  return input !== undefined && output !== undefined && isDeepStrictEqual(forSerializer(input), forSerializer(output))
}

/** The serializer picks the branch of a union by validating, and throws if none fits. */
function forSerializer(schema: JsonSchema): JsonSchema {
  const copy = mapChildren(schema, forSerializer)
  // It drops unlisted fields by itself, so a branch must not refuse a value for having one.
  if (copy.additionalProperties === false) delete copy.additionalProperties

  // One type or null needs no picking.
  const { anyOf, ...rest } = copy
  if (!Array.isArray(anyOf) || anyOf.length !== 2) return copy
  const [only, another] = (anyOf as JsonSchema[]).filter(({ type }) => type !== 'null')
  return typeof only?.type === 'string' && another === undefined ? { ...rest, ...only, nullable: true } : copy
}
