import { isDeepStrictEqual } from 'node:util'
import { createError } from '@fastify/error'
import { isThenable } from '../base/eventually.js'
import { exactJsonSchema, lenientJsonSchema, mapChildren } from './json-schema.js'
import { pointerOf, type JsonSchema, type StandardSchema } from './standard.js'

type Serializer = (data: unknown) => string

const UnfitResponse = createError<[route: string, issues: string]>(
  'FLIGHT_RESPONSE_UNFIT',
  'The response of "%s" does not fit its schema at %s.',
)
const AsyncResponseSchema = createError<[route: string]>(
  'FLIGHT_RESPONSE_SCHEMA_ASYNC',
  'The response schema of "%s" is async, but a response is serialised at once. Do the async work in the handler.',
)

/**
 * Sends only the fields that the schema names. Where its JSON Schema says all that it does, the compiled serializer
 * works alone. Otherwise the schema runs first, for its transforms.
 *
 * @param compile Fastify's compiler of serializers.
 */
export function standardSerializer(
  schema: StandardSchema,
  route: string,
  compile: (schema: JsonSchema) => Serializer,
): Serializer {
  const output = lenientJsonSchema(schema, 'output')
  const serialize: Serializer = output === undefined ? JSON.stringify : compile(forSerializer(output))
  if (leavesValuesAlone(schema)) return serialize

  const standard = schema['~standard']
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

/**
 * The serializer drops unlisted fields and fills in defaults by itself. It picks the branch of a union by validating,
 * so a branch must not refuse a value for either.
 */
function forSerializer(schema: JsonSchema): JsonSchema {
  const { required, ...copy } = mapChildren(schema, forSerializer)
  if (copy.additionalProperties === false) delete copy.additionalProperties
  const properties = (copy.properties ?? {}) as Partial<Record<string, JsonSchema>>
  const needed = ((required ?? []) as string[]).filter((name) => properties[name]?.default === undefined)
  return needed.length === 0 ? copy : { ...copy, required: needed }
}
