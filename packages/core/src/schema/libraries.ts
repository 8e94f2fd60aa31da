// What Standard Schema leaves to each library. None of them is imported: their schemas are recognised by their shape.
import type { JsonSchema, Outcome, StandardSchema } from './standard.js'

interface ZodDefinition {
  readonly type?: string
  readonly check?: string
  readonly shape?: Record<string, unknown>
  readonly in?: unknown
  readonly transform?: unknown
}

interface ZodSchema {
  readonly _zod?: { readonly def: ZodDefinition }
  clone?(definition: object): unknown
  safeParseAsync?(value: unknown): Promise<{ data?: unknown; error?: Outcome }>
}

/** How the values that JSON lacks are sent. */
const SENT_AS: Partial<Record<string, JsonSchema>> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'integer' },
}

/** Valibot's transformations that leave a value's type as it is. */
const KEEPS_TYPE = /^(?:trim|to_lower_case|to_upper_case|normalize|brand|flavor|readonly)/

/** By library, the options that make it describe a part which JSON Schema cannot express as "anything", and not throw. */
export const LENIENT_OPTIONS: Partial<Record<string, object>> = {
  zod: {
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: JsonSchema }): void =>
      void Object.assign(jsonSchema, SENT_AS[zodSchema._zod?.def.type ?? '']),
  },
  valibot: {
    errorMode: 'ignore',
    overrideSchema: ({ valibotSchema }: { valibotSchema: { type: string } }): unknown => SENT_AS[valibotSchema.type],
    overrideAction: ({ valibotAction }: { valibotAction: { kind: string; type: string } }): unknown =>
      valibotAction.kind === 'transformation' && !KEEPS_TYPE.test(valibotAction.type) ? {} : undefined,
  },
  arktype: {
    fallback: ({ code, base }: { code: string; base: JsonSchema }): JsonSchema => ({ ...base, ...SENT_AS[code] }),
  },
}

/**
 * The function that checks a request's part. Zod's standard one first tries a schema synchronously, so an async check
 * would run twice, and a rejection of the first run would end the process.
 */
export function checkOf(schema: StandardSchema): (value: unknown) => Outcome | Promise<Outcome> {
  const standard = schema['~standard']
  const zod = schema as ZodSchema
  if (standard.vendor !== 'zod' || zod.safeParseAsync === undefined || (zod._zod && !mayBeAsync(zod, new Set())))
    return (value) => standard.validate(value)
  return (value) => zod.safeParseAsync!(value).then(({ data, error }) => error ?? { value: data })
}

/** Whether a function of the application's is anywhere in a Zod schema. */
function mayBeAsync(part: unknown, seen: Set<unknown>): boolean {
  if (Array.isArray(part)) return part.some((item) => mayBeAsync(item, seen))
  const definition = (part as ZodSchema | null | undefined)?._zod?.def
  if (definition === undefined || seen.has(part)) return false
  seen.add(part)
  const { type = '', check, transform, shape = {} } = definition
  if (['transform', 'custom', 'promise', 'lazy'].includes(type) || check === 'custom' || transform) return true
  return mayBeAsync([...Object.values(definition), ...Object.values(shape)], seen)
}

/** A Zod object without some fields, for a host that makes its OpenAPI document from Zod. Any other schema stays. */
export function withoutFields(schema: unknown, names: readonly string[]): unknown {
  const zod = schema as ZodSchema
  const definition = zod._zod?.def
  if (definition?.type === 'pipe') return withoutFields(definition.in, names)
  if (definition?.shape === undefined || zod.clone === undefined) return schema
  const shape = Object.fromEntries(Object.entries(definition.shape).filter(([name]) => !names.includes(name)))
  // Zod's own omit() refuses an object that has a refinement.
  return zod.clone({ ...definition, shape, checks: [] })
}

/** ArkType keeps the fields that a schema leaves out, unless it is told otherwise. A transform could pass them on. */
export function strippingVariantOf(schema: StandardSchema): StandardSchema {
  const ark = schema as { onDeepUndeclaredKey?(behaviour: 'delete'): StandardSchema }
  try {
    return ark.onDeepUndeclaredKey?.('delete') ?? schema
  } catch {
    // It refuses where that would make a union ambiguous. The compiled serializer still drops what it can see.
    return schema
  }
}
