import type { FastifyInstance } from 'fastify'
import type { Conditions } from '../extension/conditions.js'
import type { Container } from '../extension/container.js'
import type { ErrorHandlers } from '../extension/error-handlers.js'
import type { Events } from '../extension/events.js'
import type { Methods } from '../extension/methods.js'
import type { Instances, Service } from '../extension/services.js'
import type { Variables } from '../extension/variables.js'
import type { ServerRouter } from '../fastify/router.js'
import type { ResponseDefaults } from '../http/response-defaults.js'
import type { Aliases } from '../routing/aliases.js'

/** What one registration of the plugin holds, for all its scopes and requests. */
export interface Shared {
  readonly variables: Variables
  readonly methods: Methods
  readonly events: Events
  readonly errorHandlers: ErrorHandlers
  readonly conditions: Conditions
  readonly container: Container
  readonly instances: Instances
  /** The subclasses registered as `router`, `request` and `response`. */
  readonly replacements: { router?: Service; request?: Service; response?: Service }
  readonly defaults: ResponseDefaults
  readonly aliases: Aliases
  readonly router: ServerRouter
  /** The `Engine` as a plugin sees it, declaring routes in that plugin's scope. */
  engineFor(fastify: FastifyInstance): object
}
