import type { FastifySchemaValidationError } from 'fastify'
import { isThenable } from '../base/eventually.js'
import { obtain } from '../base/obtain.js'
import { withRequest, type Validator } from '../fastify/compilers.js'
import { asError, type HttpError } from '../http/failures.js'
import { mapChildren } from './json-schema.js'
import { checkOf } from './libraries.js'
import { pointerOf, type Issue, type JsonSchema, type StandardSchema } from './standard.js'

/** A body of many small wrong items would otherwise get an answer many times its size. */
const MAX_ISSUES = 100

const forHeaders = new WeakMap<StandardSchema, Validator>()
const forOtherParts = new WeakMap<StandardSchema, Validator>()

/** Fastify's validator for one part of a request. The part is replaced by what the schema makes of it. */
export function standardValidator(schema: StandardSchema, part: string | undefined): Validator {
  const isHeaders = part === 'headers'
  return obtain(isHeaders ? forHeaders : forOtherParts, schema, () => makeValidator(schema, isHeaders))
}

function makeValidator(schema: StandardSchema, isHeaders: boolean): Validator {
  const check = checkOf(schema)
  const resultOf = (value: unknown): { value: unknown } => ({
    value: isHeaders ? lowerCaseKeys(value as object) : value,
  })

  return withRequest((data, request, property) => {
    const outcome = check(isHeaders ? underAnyCase(data as object) : data)
    if (!isThenable(outcome)) return outcome.issues ? { error: toErrors(outcome.issues) } : resultOf(outcome.value)

    return Promise.resolve(outcome).then(({ issues, value }) => {
      // oxlint-disable-next-line typescript/only-throw-error -- Fastify takes an async validator's issues this way
      if (issues) throw toErrors(issues)
      const result = resultOf(value)
      if (request !== undefined) request[property] = result.value
      return result
    }, failAsServer)
  })
}

/** A check that throws has not found a mistake of the client's, which is what Fastify would take it for. */
function failAsServer(thrown: unknown): never {
  const error: HttpError = asError(thrown)
  error.statusCode ??= 500
  throw error
}

function toErrors(issues: readonly Issue[]): FastifySchemaValidationError[] {
  return Array.from({ length: Math.min(issues.length, MAX_ISSUES) }, (_, index) => {
    const issue: Issue & { code?: unknown; type?: unknown } = issues[index]!
    const kind = issue.code ?? issue.type
    const instancePath = pointerOf(issue)
    const keyword = typeof kind === 'string' ? kind : 'invalid'
    return { keyword, instancePath, schemaPath: `#${instancePath}`, params: {}, message: issue.message }
  })
}

/** Node.js gives header names in lower case, and a schema may spell them otherwise. */
function underAnyCase(headers: object): object {
  const lower = (name: string | symbol): string | symbol =>
    typeof name === 'string' && Object.hasOwn(headers, name.toLowerCase()) ? name.toLowerCase() : name
  return new Proxy(
    { ...headers },
    { get: (own, name) => Reflect.get(own, lower(name)) as unknown, has: (own, name) => lower(name) in own },
  )
}

function lowerCaseKeys(object: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name.toLowerCase(), value]))
}

/** Fastify does this to a JSON Schema of headers, but not on a route that has a validator compiler. */
export function withLowerCaseNames(schema: JsonSchema): JsonSchema {
  const lowerCaseList = (names: unknown): unknown =>
    Array.isArray(names) ? names.map((name: string) => name.toLowerCase()) : names
  const copy = mapChildren(schema, withLowerCaseNames)
  if (copy.required) copy.required = lowerCaseList(copy.required)
  if (copy.properties) copy.properties = lowerCaseKeys(copy.properties)
  if (copy.dependencies) {
    const entries = Object.entries(copy.dependencies)
    copy.dependencies = Object.fromEntries(entries.map(([name, needs]) => [name.toLowerCase(), lowerCaseList(needs)]))
  }
  return copy
}
