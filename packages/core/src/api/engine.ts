import type { FastifyInstance, FastifySchema, FastifyTypeProviderDefault } from 'fastify'
import { badArgument, ReservedName } from '../base/errors.js'
import type { Eventually } from '../base/eventually.js'
import type { Context } from '../context/context.js'
import type {
  AnyName,
  ConditionArguments,
  EventArguments,
  Filter,
  FlightConditions,
} from '../context/extension-types.js'
import type { FlightEvents, FlightMethods, FlightVariables, NameIn } from '../context/extension-types.js'
import type { Originals, VariableOf, VariablesToSet } from '../context/extension-types.js'
import type { ErrorHandler, ErrorMatch, ErrorOf } from '../context/handler-types.js'
import { Request } from '../context/request.js'
import { Response } from '../context/response.js'
import type { Shared } from '../exchange/shared.js'
import type { Callable, Class, Method } from '../extension/callable.js'
import { refusePromise } from '../extension/filters.js'
import { Service, type ServiceOptions } from '../extension/services.js'
import type { UrlOptions } from '../http/query.js'
import type { ResponseDefaults } from '../http/response-defaults.js'
import type { UrlParams } from '../pattern/build-url.js'
import { accessorOf, isBuiltIn } from './engine-methods.js'
import type {
  AllMethods,
  EngineMethods,
  Mapped,
  RequestHelpers,
  ServiceArguments,
  Setup,
  YieldingMethods,
} from './engine-types.js'
import { RouteListing } from './listing.js'
import type {
  Forwarded,
  HandlerAfterOptions,
  HandlerFor,
  HandlerOrMethod,
  Joined,
  OptionsOrHandler,
} from './route-signatures.js'
import type { Route } from './route.js'
import { kScope, RouteBuilder, Router } from './router.js'
import type { Routes } from './routes.js'

/** The `routes` command may come from another copy of this package, so it finds the symbol by its name. */
const kListing = Symbol.for('fastify-flight.listing')

const REPLACEABLE = { router: Router, request: Request, response: Response }

/**
 * `fastify.flight`. Read inside a plugin, it declares routes in that plugin's scope. All else is common to every scope.
 *
 * @example
 * await app.register(flight)
 * app.flight.route('GET /hello/@name', (ctx, name) => `Hello, ${name}!`)
 */
export interface Engine<Provider = FastifyTypeProviderDefault>
  extends
    FlightMethods,
    EngineBase<Provider>,
    Omit<YieldingMethods<Provider>, keyof FlightMethods>,
    Originals<EngineMethods> {}

/** The built-in behaviour. Each registration subclasses it, and `installOnEngine` adds mappings and filters. */
export class EngineBase<Provider = FastifyTypeProviderDefault> extends RouteBuilder<'', Provider> {
  readonly #shared: Shared
  #router: { readonly service: Service | undefined; readonly instance: Router } | undefined

  /** @internal */
  constructor(shared: Shared, routes: Routes, fastify: FastifyInstance) {
    super({ routes, fastify })
    this.#shared = shared
  }

  /** @internal */
  override route(...args: unknown[]): never {
    return this.#ownRouter().route(...(args as [string, Method])) as never
  }

  /** @internal */
  [kListing](): RouteListing {
    return new RouteListing(this[kScope].routes.table, this.#shared.router, this.#shared.variables.settings)
  }

  /** All variables. */
  override get(): Record<string, unknown>
  /** A variable. */
  override get<Name extends NameIn<FlightVariables>>(name: Name): VariableOf<Name> | undefined
  /** Declares a route for GET, and so for HEAD. */
  override get<
    Pattern extends string | RegExp,
    Controller,
    Name extends string = string,
    Count extends 0 | 1 = 0 | 1,
    const Schema extends FastifySchema | undefined = undefined,
    const Given = unknown,
  >(
    pattern: Pattern,
    first: OptionsOrHandler<
      Count,
      Schema,
      Given,
      HandlerOrMethod<HandlerFor<Joined<'', Pattern>, Provider, unknown, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<HandlerFor<Joined<'', Pattern>, Provider, unknown, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<'', Pattern>>
  override get<Pattern extends string | RegExp, Count = 1 | 2>(
    pattern: Pattern,
    ...rest: Forwarded<Joined<'', Pattern>, Count>
  ): Route
  override get(...args: unknown[]): unknown {
    return args.length < 2
      ? this.#shared.variables.get(args[0] as string | undefined)
      : super.get(...(args as [string, Method]))
  }

  /** Sets a variable for the whole application. A request may override it for itself. */
  set<Name extends NameIn<FlightVariables>>(name: Name, value: VariableOf<Name>): void
  set(variables: VariablesToSet): void
  set(name: unknown, value?: unknown): void {
    this.#shared.variables.set(name, value)
  }

  has(name: NameIn<FlightVariables>): boolean {
    return this.#shared.variables.has(name)
  }

  /** Removes a variable; with no name, all of them but the settings. */
  clear(name?: NameIn<FlightVariables>): void {
    this.#shared.variables.clear(name)
  }

  /** What every Flight response starts with. */
  get response(): ResponseDefaults {
    return this.#shared.defaults
  }

  /**
   * The URL of the route with this alias.
   *
   * @example
   * app.flight.getUrl('user', { id: 7 }, { query: { tab: 'posts' } }) // '/users/7?tab=posts'
   */
  getUrl(alias: string, params: UrlParams = {}, options?: UrlOptions): string {
    return this.#shared.aliases.url(alias, params, options, this.#shared.variables.settings.baseUrl)
  }

  /** The router, which lists the routes. */
  router(): Router {
    return this.#ownRouter()
  }

  /**
   * Adds a method to the engine and to `ctx`, or overrides a built-in, which stays callable as `_name`.
   *
   * @example
   * app.flight.map('notFound', function () { this.json({ error: 'No such page' }, 404) })
   */
  map<Name extends AnyName<AllMethods>, This extends Context | Engine = Context | (Engine & RequestHelpers)>(
    name: Name,
    method: Callable<Mapped<Name, This>>,
  ): void {
    this.#shared.methods.map(name, method as Callable<Method>)
  }

  /**
   * Makes `name()` give a shared instance of the class, built on first use, and `name(false)` a new one. The set-up of
   * a class with the lifetime `'request'` gets `ctx`.
   *
   * @example
   * app.flight.register('mailer', Mailer, ['smtp://localhost'], (mailer) => mailer.setSender('shop@example.com'))
   */
  register<
    Name extends AnyName<FlightMethods>,
    Built extends Class,
    Result = void,
    Lifetime extends ServiceOptions['lifetime'] = 'shared',
  >(
    name: Name,
    Class: Built,
    args?: ServiceArguments<Name, Built>,
    setup?: Setup<Name, InstanceType<Built>, Result, NoInfer<Lifetime>> | ServiceOptions,
    options?: { lifetime?: Lifetime },
  ): void
  register(name: string, Class: Class, ...rest: unknown[]): void {
    const service = new Service(name, Class, rest)
    if (isReplaceable(name)) {
      const Base = REPLACEABLE[name as keyof typeof REPLACEABLE]
      if (!(Class.prototype instanceof Base))
        throw badArgument(`The class of "${name}"`, `a subclass of ${Base.name}`, Class)
      this.#shared.replacements[name as keyof typeof REPLACEABLE] = service
    } else if (isBuiltIn(name)) throw new ReservedName(name, 'register')
    else this.#shared.methods.provide(name, accessorOf(name, service, this.#shared.instances))
  }

  /** Removes a registered class. An instance that was built is still disposed on close. */
  unregister(name: AnyName<FlightMethods>): void {
    if (isReplaceable(name)) delete this.#shared.replacements[name]
    else if (this.#shared.methods.slot(name).service) this.#shared.methods.provide(name, undefined)
  }

  /** Adds a filter before the handling of each request. */
  before(filter: Callable<Filter<'start'>>): void
  /**
   * Adds a filter before a method.
   *
   * @example
   * app.flight.before('json', ({ params }) => { params[0] = { data: params[0] } })
   */
  before<Name extends NameIn<AllMethods>>(name: Name, filter: Callable<Filter<Name>>): void
  before(...args: unknown[]): void {
    this.#filter('before', args)
  }

  /** Adds a filter after the handling of each request. It can still change the response. */
  after(filter: Callable<Filter<'start'>>): void
  /** Adds a filter after a method. */
  after<Name extends NameIn<AllMethods>>(name: Name, filter: Callable<Filter<Name>>): void
  after(...args: unknown[]): void {
    this.#filter('after', args)
  }

  /**
   * Adds a listener. Its `this` is whichever triggered the event, and `false` from it skips the later listeners.
   *
   * @example
   * app.flight.onEvent('flight.route.executed', (route, seconds) => timings.observe(route.pattern, seconds))
   */
  onEvent<Name extends NameIn<FlightEvents>>(
    name: Name,
    listener: Callable<
      (
        this: Name extends `flight.${string}` ? Context : Context | Engine,
        ...args: EventArguments<Name, never[]>
      ) => unknown
    >,
  ): void {
    this.#shared.events.on(name, listener as Callable<Method>)
  }

  /** @internal Its type is among the yielding methods. */
  offEvent(name: NameIn<FlightEvents>, listener?: Callable<(...args: never[]) => unknown>): void {
    this.#shared.events.off(name, listener as Callable<Method> | undefined)
  }

  /** Calls the event's listeners in order. It gives a promise if one of them does. */
  triggerEvent<Name extends NameIn<FlightEvents>>(
    name: Name,
    ...args: EventArguments<Name, unknown[]>
  ): Eventually<void> {
    return this.#shared.events.trigger(this, name, args)
  }

  /** Answers every error of a Flight route that no other handler matches, and every unmatched URL. */
  onError(handler: Callable<ErrorHandler>): void
  /**
   * Answers errors of a status, of a class, or of any in a list. A class beats a status.
   *
   * @example
   * app.flight.onError([401, 403], (ctx) => ctx.redirect('/login'))
   */
  onError<Match extends ErrorMatch>(
    match: Match | readonly Match[],
    handler: Callable<ErrorHandler<ErrorOf<Match>>>,
  ): void
  onError(...args: unknown[]): void {
    this.#shared.errorHandlers.add(args)
  }

  /**
   * Defines a condition for `ctx.condition`. It must be synchronous.
   *
   * @example
   * app.flight.condition('hasHeader', (ctx, name: string) => ctx.request.getHeader(name) !== '')
   */
  condition<Name extends NameIn<FlightConditions>>(
    name: Name,
    test: Callable<(ctx: Context, ...args: ConditionArguments<Name, never[]>) => boolean>,
  ): void {
    this.#shared.conditions.define(name, test)
  }

  /**
   * Has a container build controller and middleware classes. Where it gives nothing, the class is built with `ctx`.
   *
   * @example
   * app.flight.registerContainerHandler((Class) => container.resolve(Class))
   */
  registerContainerHandler(
    container: ((Class: new (...args: unknown[]) => object, ctx: Context) => unknown) | { get(Class: never): unknown },
  ): void {
    this.#shared.container.use(container)
  }

  #filter(side: 'before' | 'after', args: unknown[]): void {
    const [name, filter] = args.length === 1 && typeof args[0] !== 'string' ? ['start', args[0]] : args
    this.#shared.methods.filter(side, name as string, filter as never)
  }

  #ownRouter(): Router {
    const service = this.#shared.replacements.router
    if (this.#router === undefined || this.#router.service !== service) {
      const built = refusePromise(service?.build(this[kScope]), 'The set-up of "router"') as Router | undefined
      this.#router = { service, instance: built ?? new Router(this[kScope]) }
    }
    return this.#router.instance
  }
}

function isReplaceable(name: string): name is keyof typeof REPLACEABLE {
  return Object.hasOwn(REPLACEABLE, name)
}
