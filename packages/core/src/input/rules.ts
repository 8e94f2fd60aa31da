import type { Limits } from '../base/settings.js'
import { FieldSchema } from './field-schema.js'

export type PoisonAction = 'error' | 'remove' | 'ignore'

/** How one route reads its query or its body. It is worked out at start-up. */
export interface InputRules {
  readonly limits: Limits
  readonly fallbackCharset: string | false
  /** Fastify's `onProtoPoisoning` and `onConstructorPoisoning`. */
  readonly protoAction: PoisonAction
  readonly constructorAction: PoisonAction
  /** Says which names collect their values. Without one, a repeated name keeps its last. */
  readonly schema: FieldSchema | undefined
}

/** The part of a Fastify scope that holds the schemas which a `$ref` may name. */
export interface SchemaStore {
  getSchema(id: string): unknown
}

/** The rules with a route's schema; the same object if it has none. */
export function withSchema(rules: InputRules, schema: unknown, store: SchemaStore): InputRules {
  return schema === undefined ? rules : { ...rules, schema: FieldSchema.of(schema, (id) => store.getSchema(id)) }
}
