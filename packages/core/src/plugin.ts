import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { Lifecycle } from './dispatch/lifecycle.js'
import { EngineBase, type Engine } from './engine.js'
import { ENGINE_METHODS, installOnEngine, isEngineMethod } from './engine-methods.js'
import { DecoratorClash } from './base/errors.js'
import { Conditions } from './extension/conditions.js'
import { Container } from './extension/container.js'
import { ErrorHandlers } from './extension/error-handlers.js'
import { Events } from './extension/events.js'
import { EMPTY_SLOT, Methods, type Slot } from './extension/methods.js'
import { Instances } from './extension/services.js'
import { Variables } from './extension/variables.js'
import { findRouters } from './fastify/internals.js'
import { Registrar } from './fastify/registrar.js'
import { arrivalOf } from './exchange/arrival.js'
import { ContextBase, type Context } from './context/context.js'
import type { Exchange } from './exchange/exchange.js'
import { CONTEXT_METHODS, installOnContext } from './context/helpers.js'
import { PLUGIN_PROPERTIES } from './context/plugin-properties.js'
import { ResponseDefaults } from './http/response-defaults.js'
import { CONTEXT } from './context/views.js'
import { keepTicksFast } from './base/next-tick.js'
import { connect } from './ready.js'
import { Routes } from './routing/routes.js'
import { readSettings, type FlightOptions } from './base/settings.js'
import type { Shared } from './shared.js'

declare module 'fastify' {
  interface FastifyInstance {
    /** Flight's engine, declaring routes in this scope. */
    readonly flight: Engine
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
    if (name === 'triggerEvent' && slot !== EMPTY_SLOT) events.heard = true
  }
  for (const name of [...ENGINE_METHODS, ...CONTEXT_METHODS, ...PLUGIN_PROPERTIES]) install(name, EMPTY_SLOT)

  const routers = findRouters(fastify)
  const registrar = new Registrar(fastify, routers.routes)
  const lifecycle = new Lifecycle(() => shared, FlightContext as unknown as new (exchange: Exchange) => Context)
  const container = new Container()
  const engines = new WeakMap<FastifyInstance, Engine>()
  const shared: Shared = {
    variables: new Variables(settings),
    methods: new Methods(install),
    events,
    errorHandlers: new ErrorHandlers(),
    conditions: new Conditions(),
    container,
    instances: new Instances(),
    replacements: {},
    defaults: new ResponseDefaults(),
    routes: new Routes(registrar, lifecycle, container),
    routers,
    engineFor(scope) {
      let engine = engines.get(scope)
      if (engine === undefined) engines.set(scope, (engine = new FlightEngine(shared, scope) as Engine))
      return engine
    },
  }

  fastify.decorate('flight', {
    getter(this: FastifyInstance): Engine {
      return shared.engineFor(this)
    },
  })
  fastify.decorateRequest(CONTEXT, {
    getter(this: FastifyRequest): Context | undefined {
      return arrivalOf(this)?.exchange?.ctx
    },
  })
  fastify.addHook('onReady', async () => connect(fastify, shared, registrar, lifecycle))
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
  fastify: '5.x',
})
