import { LENIENT_OPTIONS } from './libraries.js'
import type { JsonSchema, Side, StandardSchema } from './standard.js'

const HOLD_SCHEMAS =
  /^(?:items|additionalItems|contains|additionalProperties|propertyNames|allOf|anyOf|oneOf|not|if|then|else)$/
const HOLD_SCHEMAS_BY_NAME = /^(?:properties|patternProperties|dependencies|definitions|\$defs)$/

/** `undefined` if the library gives no JSON Schema, or if that cannot express some part, such as a Date or a transform. */
export function exactJsonSchema(schema: StandardSchema, side: Side): JsonSchema | undefined {
  return convert(schema, side, undefined)
}

/** Here a part that JSON Schema cannot express allows anything, and the rest is still described. */
export function lenientJsonSchema(schema: StandardSchema, side: Side): JsonSchema | undefined {
  return convert(schema, side, LENIENT_OPTIONS[schema['~standard'].vendor])
}

function convert(schema: StandardSchema, side: Side, libraryOptions: object | undefined): JsonSchema | undefined {
  try {
    const converted = schema['~standard'].jsonSchema?.[side]({ target: 'draft-07', libraryOptions })
    if (converted === undefined) return undefined
    const { $schema: _, ...rest } = converted
    return rest
  } catch {
    // Throwing is the standard's only way to say that there is none.
    return undefined
  }
}

/** A copy in which `change` has been applied to each schema directly inside this one. */
export function mapChildren(schema: JsonSchema, change: (child: JsonSchema) => JsonSchema): JsonSchema {
  function visit(value: unknown): unknown {
    if (Array.isArray(value)) return value.map(visit)
    return typeof value === 'object' && value !== null ? change(value as JsonSchema) : value
  }
  const copy = { ...schema }
  for (const [keyword, value] of Object.entries(schema)) {
    if (HOLD_SCHEMAS.test(keyword)) copy[keyword] = visit(value)
    else if (HOLD_SCHEMAS_BY_NAME.test(keyword)) copy[keyword] = mapValues(value as object, visit)
  }
  return copy
}

export function mapValues(object: object, change: (value: unknown) => unknown): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]))
}

/** Replaces each local `$ref` by its target, since OpenAPI would lose the definitions. A recursion ends in "anything". */
export function inlineReferences(root: JsonSchema): JsonSchema {
  function inline(schema: JsonSchema, open: readonly string[]): JsonSchema {
    const { $ref, definitions: _, $defs: __, ...rest } = schema
    const own = mapChildren(rest, (child) => inline(child, open))
    if (typeof $ref !== 'string') return own
    if (!$ref.startsWith('#')) return { $ref, ...own }
    if (open.includes($ref)) return own
    const steps = $ref.split('/').slice(1)
    const target = steps.reduce<JsonSchema | undefined>(
      (at, step) => at?.[step.replaceAll('~1', '/').replaceAll('~0', '~')] as JsonSchema | undefined,
      root,
    )
    return { ...inline(target ?? {}, [...open, $ref]), ...own }
  }
  return inline(root, ['#'])
}
