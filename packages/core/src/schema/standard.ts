// Standard Schema (standardschema.dev) is an interface that Zod, Valibot, ArkType and others implement.

export type JsonSchema = Record<string, unknown>

/** A schema describes what it takes, and what it makes of that. They differ by its defaults and transforms. */
export type Side = 'input' | 'output'

export interface Issue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

export interface Outcome {
  readonly value?: unknown
  readonly issues?: readonly Issue[] | undefined
}

export interface StandardSchema {
  readonly '~standard': {
    readonly vendor: string
    readonly validate: (value: unknown) => Outcome | Promise<Outcome>
    readonly jsonSchema?: Record<Side, (options: { target: string; libraryOptions?: object }) => JsonSchema>
  }
}

export function isStandard(schema: unknown): schema is StandardSchema {
  return typeof (schema as Partial<StandardSchema> | null | undefined)?.['~standard']?.validate === 'function'
}

/** Where an issue is, as a JSON Pointer: `/tags/0`. */
export function pointerOf({ path = [] }: Issue): string {
  const keys = Array.from(path, (step) => String(typeof step === 'object' && step !== null ? step.key : step))
  return keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
}
