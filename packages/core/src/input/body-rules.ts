import { BodyTooLarge, FileTooLarge, TooManyFiles, UploadTooLarge } from '../base/errors.js'
import type { Limits } from '../base/settings.js'
import { mediaTypeOf, type MediaType } from './media-type.js'
import type { Multipart } from './multipart.js'
import { withSchema, type InputRules, type SchemaStore } from './rules.js'
import type { UploadedFiles } from './uploads.js'

/** A body that has been read. */
export interface Received {
  readonly type: MediaType
  readonly rules: InputRules
  /** Empty for a multipart form, and for a body that was left to the host's parsers. */
  readonly bytes: Buffer
  /** What counts against `bodyLimit`: for a multipart form, its fields. */
  readonly size: number
  /** Whether the bytes are what a `preParsing` hook made of those that were sent. */
  readonly transformed: boolean
  readonly isLeftToHost?: true
  readonly form?: Multipart
  readonly files?: UploadedFiles
}

/** How much of a body may be read. */
export interface Bounds {
  readonly bodyLimit: number
  readonly limits: Limits
}

/** How one route takes bodies. It is worked out at start-up. */
export class BodyRules implements Bounds {
  readonly bodyLimit: number
  readonly limits: Limits
  readonly hasOwnBodyLimit: boolean
  readonly hasSchema: boolean
  readonly usesHostParsers: boolean
  /** The media types of a schema that has one for each. Fastify would validate no body of another type. */
  readonly types: readonly string[] | undefined
  readonly #rules: InputRules
  readonly #byType: ReadonlyMap<string, InputRules> | undefined

  constructor(
    rules: InputRules,
    schema: unknown,
    scope: SchemaStore & { readonly initialConfig: { readonly bodyLimit?: number } },
    ownBodyLimit: number | undefined,
    usesHostParsers: boolean,
  ) {
    const content = (schema as { content?: Record<string, { schema?: unknown }> } | null | undefined)?.content
    this.bodyLimit = ownBodyLimit ?? scope.initialConfig.bodyLimit!
    this.limits = rules.limits
    this.hasOwnBodyLimit = ownBodyLimit !== undefined
    this.hasSchema = schema !== undefined
    this.usesHostParsers = usesHostParsers
    this.#rules = content ? rules : withSchema(rules, schema, scope)
    this.#byType =
      content &&
      new Map(
        Object.entries(content).map(([type, one]) => [mediaTypeOf(type).essence, withSchema(rules, one.schema, scope)]),
      )
    this.types = this.#byType && [...this.#byType.keys()]
  }

  rulesFor(type: MediaType): InputRules {
    return this.#byType?.get(type.essence) ?? this.#rules
  }

  /** Whether the other route can go on with the body as this one has parsed it. */
  parsesLike(other: BodyRules | undefined, received: Received | undefined): boolean {
    if (this.hasSchema || this.usesHostParsers !== other?.usesHostParsers) return false
    const isForm = received?.type.kind === 'form' || received?.type.kind === 'multipart'
    return !isForm || (this.limits === other.limits && other.rulesFor(received.type).schema?.mayHaveLists !== true)
  }
}

/** Whether the first lets anything through that the second does not. */
export function exceeds(one: Bounds, other: Bounds): boolean {
  if (one.bodyLimit > other.bodyLimit) return true
  return one.limits !== other.limits && limitNames(one).some((name) => one.limits[name] > other.limits[name])
}

export function widest(all: readonly Bounds[]): Bounds {
  const limits = { ...all[0]!.limits }
  for (const name of limitNames(all[0]!)) limits[name] = Math.max(...all.map((one) => one.limits[name]))
  return { bodyLimit: Math.max(...all.map((one) => one.bodyLimit)), limits }
}

/** The error for a body that was read within other bounds than these, if it is beyond them. */
export function excessOf({ size, form }: Received, { bodyLimit, limits }: Bounds): Error | undefined {
  if (size > bodyLimit) return new BodyTooLarge(bodyLimit)
  if (form === undefined) return undefined
  const sizes = form.files.map(([, file]) => file.size)
  if (sizes.length > limits.files) return new TooManyFiles(limits.files)
  if (sizes.some((one) => one > limits.fileSize)) return new FileTooLarge(limits.fileSize)
  return sizes.reduce((sum, one) => sum + one, 0) > limits.uploadSize
    ? new UploadTooLarge(limits.uploadSize)
    : undefined
}

function limitNames({ limits }: Bounds): (keyof Limits)[] {
  return Object.keys(limits) as (keyof Limits)[]
}
