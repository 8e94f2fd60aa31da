import type { Limits } from '../base/settings.js'

export type PoisonAction = 'error' | 'remove' | 'ignore'

/** How one route reads its query or its body. It is worked out at start-up. */
export interface InputRules {
  readonly limits: Limits
  readonly fallbackCharset: string | false
  /** Fastify's `onProtoPoisoning` and `onConstructorPoisoning`. */
  readonly protoAction: PoisonAction
  readonly constructorAction: PoisonAction
  /** Fields that the route's schema calls arrays. These collect a repeated name; any other keeps its last value. */
  readonly lists: ReadonlySet<string> | undefined
}

/** The rules with the arrays of a JSON schema; the same object if it has none. */
export function withListsOf(rules: InputRules, schema: unknown): InputRules {
  const { properties } = (schema ?? {}) as { properties?: Record<string, { type?: unknown } | undefined> }
  const lists = Object.entries(properties ?? {}).filter(([, property]) => [property?.type].flat().includes('array'))
  return lists.length === 0 ? rules : { ...rules, lists: new Set(lists.map(([name]) => name)) }
}
