import type { FastifySchema } from 'fastify'
import { ScopeCompilers } from '../fastify/compilers.js'
import type { FastifyRoute } from '../fastify/route.js'
import { inlineReferences, lenientJsonSchema, mapValues } from './json-schema.js'
import { notListing } from './parameters.js'
import { standardSerializer } from './serializer.js'
import { isStandard, type JsonSchema, type Side, type StandardSchema } from './standard.js'
import { standardValidator, withLowerCaseNames } from './validator.js'

type Schemas = FastifySchema & { query?: unknown }

/** A body or a response may have a schema for each content type. */
type ByContentType = { content?: Record<string, { schema?: unknown }> } | null | undefined

const INPUT_PARTS = ['body', 'querystring', 'query', 'params', 'headers'] as const

/**
 * Gives a route that has Standard Schemas the compilers for them. The host may yet set compilers of its own, so who is in
 * charge is decided only when Fastify compiles.
 *
 * @param absent The pattern's parameters that this route's URL lacks.
 */
export function acceptStandardSchemas(route: FastifyRoute, absent: readonly string[]): void {
  const { options } = route
  const schemas: Schemas = route.schema ?? {}
  const ownValidator = options.validatorCompiler !== undefined
  const hasStandardInput = INPUT_PARTS.some((part) => holdsStandard(schemas[part]))
  const hasStandardResponse = Object.values(schemas.response ?? {}).some(holdsStandard)
  if (!hasStandardInput && !hasStandardResponse) return
  const scope = new ScopeCompilers(route)

  // `options.schema` is what plugins such as @fastify/swagger have kept, and read once the server is ready. Fastify
  // compiles from another reference, so it still gets the originals.
  if (hasStandardInput && !ownValidator) {
    options.validatorCompiler = (part) => {
      const { schema, httpPart } = part
      if (scope.hasHostValidator) return scope.validator(part)
      options.schema = describeInput(options.schema!, absent)
      if (isStandard(schema)) return standardValidator(schema, httpPart)
      const hasNames = httpPart === 'headers' && typeof schema === 'object'
      return scope.validator(hasNames ? { ...part, schema: withLowerCaseNames(schema as JsonSchema) } : part)
    }
  }
  if (hasStandardResponse && options.serializerCompiler === undefined) {
    options.serializerCompiler = (part) => {
      if (scope.hasHostSerializer) return scope.serializer(part)
      // A host that validates by itself also has its own way to document schemas, which needs the originals.
      if (!ownValidator && !scope.hasHostValidator) options.schema = describeResponses(options.schema!)
      if (!isStandard(part.schema)) return scope.serializer(part)
      const label = `${String(part.method)} ${part.url}`
      return standardSerializer(part.schema, label, route.scope, (schema) => scope.serializer({ ...part, schema }))
    }
  }
}

function holdsStandard(schema: unknown): boolean {
  return (
    isStandard(schema) || Object.values((schema as ByContentType)?.content ?? {}).some((one) => isStandard(one?.schema))
  )
}

function describeInput(schemas: Schemas, absent: readonly string[]): Schemas {
  const copy = { ...schemas }
  for (const part of INPUT_PARTS.filter((name) => holdsStandard(schemas[name]))) {
    const described = describe(schemas[part], 'input')
    // Without a schema of parameters, the document still gets their names from the URL.
    if (described === undefined && part !== 'body') delete copy[part]
    else copy[part] = part === 'params' ? notListing(described, absent) : (described ?? {})
  }
  return copy
}

function describeResponses(schemas: Schemas): Schemas {
  return { ...schemas, response: mapValues(schemas.response as object, (schema) => describe(schema, 'output') ?? {}) }
}

/** JSON Schema in the place of each Standard Schema; `undefined` for one that gives none. */
function describe(schema: unknown, side: Side): unknown {
  if (isStandard(schema)) return describeStandard(schema, side)
  if (!holdsStandard(schema)) return schema
  const content = mapValues((schema as ByContentType)!.content!, (one) => ({
    ...(one as object),
    schema: describe((one as { schema?: unknown }).schema, side) ?? {},
  }))
  return { ...(schema as object), content }
}

function describeStandard(schema: StandardSchema, side: Side): JsonSchema | undefined {
  const json = lenientJsonSchema(schema, side)
  return json && inlineReferences(json)
}
