import type { FastifyInstance, FastifySchemaCompiler, FastifySerializerCompiler } from 'fastify'
import { PrivateField, unsupported } from './private-fields.js'
import type { FastifyRoute } from './route.js'

type SchemaPart = Parameters<FastifySchemaCompiler<unknown>>[0]
export type Validator = ReturnType<FastifySchemaCompiler<unknown>>

interface SchemaController {
  readonly isCustomValidatorCompiler: boolean
  readonly isCustomSerializerCompiler: boolean
  readonly validatorCompiler: FastifySchemaCompiler<unknown>
  readonly serializerCompiler: FastifySerializerCompiler<unknown>
  setupValidator(serverOptions: object): void
  setupSerializer(serverOptions: object): void
}

const schemaController = new PrivateField<SchemaController>('fastify.schemaController')
const serverOptions = new PrivateField<object>('fastify.options')

/** The compilers that a route would get from its scope. Fastify does not set them up for a route that has its own. */
export class ScopeCompilers {
  readonly #scope: FastifyInstance

  constructor(route: FastifyRoute) {
    this.#scope = route.scope
  }

  get hasHostValidator(): boolean {
    return this.#controller.isCustomValidatorCompiler
  }

  get hasHostSerializer(): boolean {
    return this.#controller.isCustomSerializerCompiler
  }

  validator(part: SchemaPart): Validator {
    this.#controller.setupValidator(serverOptions.get(this.#scope))
    return this.#controller.validatorCompiler(part)
  }

  serializer(part: SchemaPart): (data: unknown) => string {
    this.#controller.setupSerializer(serverOptions.get(this.#scope))
    return this.#controller.serializerCompiler(part)
  }

  get #controller(): SchemaController {
    const controller = schemaController.get(this.#scope)
    const flags = [controller.isCustomValidatorCompiler, controller.isCustomSerializerCompiler]
    if (flags.some((flag) => typeof flag !== 'boolean')) throw unsupported('schema controller')
    return controller
  }
}

type Parts = Record<string, unknown>

/**
 * A validator that is told the request, and which of its properties it checks. Older versions of Fastify tell neither,
 * and store the `value` that an async validator resolves to. Newer ones leave that to the validator, and tell those
 * that look like Ajv's.
 */
export function withRequest(
  validate: (data: unknown, request: Parts | undefined, property: string) => unknown,
): Validator {
  const validator = (data: unknown, place?: { parentData: Parts; parentDataProperty: string }): unknown =>
    validate(data, place?.parentData, place?.parentDataProperty ?? '')
  return Object.assign(validator, { schemaEnv: true }) as Validator
}
