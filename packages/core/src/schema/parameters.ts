// A pattern with an optional part has several URLs, and one schema of parameters for them all.
import { withoutFields } from './libraries.js'
import { isStandard, type JsonSchema } from './standard.js'

/** The schema for a URL that lacks these parameters. Their properties stay, for their defaults. */
export function notRequiring(schema: unknown, absent: readonly string[]): unknown {
  if (!hasProperties(schema)) return schema
  const { $id: _, ...copy } = schema
  if (Array.isArray(copy.required)) copy.required = copy.required.filter((name: string) => !absent.includes(name))
  return copy
}

/** The schema to document for that URL, since OpenAPI may name only the parameters that a URL has. */
export function notListing(schema: unknown, absent: readonly string[]): unknown {
  if (absent.length === 0) return schema
  if (!hasProperties(schema)) return withoutFields(schema, absent)
  const properties = Object.entries(schema.properties).filter(([name]) => !absent.includes(name))
  return { ...(notRequiring(schema, absent) as JsonSchema), properties: Object.fromEntries(properties) }
}

function hasProperties(schema: unknown): schema is JsonSchema & { properties: object } {
  return !isStandard(schema) && typeof (schema as JsonSchema).properties === 'object'
}
