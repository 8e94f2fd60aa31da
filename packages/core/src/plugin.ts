import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { ENGINE_METHODS, installOnEngine, isEngineMethod } from './api/engine-methods.js'
import { EngineBase, type Engine } from './api/engine.js'
import { Routes } from './api/routes.js'
import { DecoratorClash } from './base/errors.js'
import { keepTicksFast } from './base/next-tick.js'
import { readSettings, type FlightOptions } from './base/settings.js'
import { ContextBase } from './context/context.js'
import { CONTEXT_METHODS, installOnContext } from './context/helpers.js'
import { PLUGIN_PROPERTIES } from './context/plugin-properties.js'
import { CONTEXT } from './context/views.js'
import { EntryPoints } from './dispatch/entry-points.js'
import { exchangeOfRequest } from './exchange/exchange.js'
import type { Shared } from './exchange/shared.js'
import { Conditions } from './extension/conditions.js'
import { Container } from './extension/container.js'
import { ErrorHandlers } from './extension/error-handlers.js'
import { Events } from './extension/events.js'
import { EMPTY_SLOT, Methods, type Slot } from './extension/methods.js'
import { Instances } from './extension/services.js'
import { Variables } from './extension/variables.js'
import { warn } from './fastify/logging.js'
import { routerOf } from './fastify/router.js'
import { ResponseDefaults } from './http/response-defaults.js'
import { connect } from './ready.js'
import { Aliases } from './routing/aliases.js'

declare module 'fastify' {
  interface FastifyInstance<RawServer, RawRequest, RawReply, Logger, TypeProvider> {
    /** Flight's engine, declaring routes in this scope. */
    readonly flight: Engine<TypeProvider>
  }
}

async function register(fastify: FastifyInstance, options: FlightOptions): Promise<void> {
  const settings = readSettings(options)
  if (fastify.hasDecorator('flight')) throw new DecoratorClash()
  keepTicksFast()

  // Mapped methods go on these prototypes, so that two servers in one process share none.
  class FlightEngine extends EngineBase {}
  class FlightContext extends ContextBase {}
  const events = new Events()
  function install(name: string, slot: Slot): void {
    installOnEngine(FlightEngine.prototype, name, slot)
    if (!isEngineMethod(name) || CONTEXT_METHODS.includes(name)) installOnContext(FlightContext.prototype, name, slot)
    if (name === 'triggerEvent' && slot !== EMPTY_SLOT) events.hasListeners = true
  }
  for (const name of [...ENGINE_METHODS, ...CONTEXT_METHODS, ...PLUGIN_PROPERTIES]) install(name, EMPTY_SLOT)

  const engines = new WeakMap<FastifyInstance, Engine>()
  const shared: Shared = {
    variables: new Variables(settings),
    methods: new Methods(install),
    events,
    errorHandlers: new ErrorHandlers(),
    conditions: new Conditions(),
    container: new Container(),
    instances: new Instances(),
    replacements: {},
    defaults: new ResponseDefaults(),
    aliases: new Aliases((message) => warn(fastify.log, shared.variables.settings, message)),
    router: routerOf(fastify),
    engineFor(scope): object {
      let engine = engines.get(scope)
      if (engine === undefined) engines.set(scope, (engine = new FlightEngine(shared, routes, scope) as Engine))
      return engine
    },
  }
  const entryPoints = new EntryPoints(shared, FlightContext)
  const routes = new Routes(shared.router.registrar, entryPoints, shared.container, shared.aliases)

  fastify.decorate('flight', {
    getter(this: FastifyInstance): Engine {
      return shared.engineFor(this) as Engine
    },
  })
  fastify.decorateRequest(CONTEXT, {
    getter(this: FastifyRequest): unknown {
      return exchangeOfRequest(this)?.ctx
    },
  })
  fastify.addHook('onReady', async () => connect(fastify, shared, routes, entryPoints))
  fastify.addHook('onClose', async () => {
    await shared.instances.dispose((error) => fastify.log.error({ err: error }, 'A registered class failed to close'))
  })
}

/**
 * Adds `fastify.flight`: Flight's routes, middleware and extension model.
 *
 * @example
 * const app = Fastify()
 * await app.register(flight)
 * app.flight.route('GET /blog(/@year:[0-9]{4})', (ctx, year) => ({ year }))
 */
export const flight: FastifyPluginAsync<FlightOptions> = fastifyPlugin(register, {
  name: '@fastify-flight/core',
  // Fastify 5.3.3 gives its version as 5.3.2.
  fastify: '^5.3.2',
})
