import type { FastifyInstance } from 'fastify'
import { badArgument, ReservedName } from '../base/errors.js'
import type { Eventually } from '../base/eventually.js'
import type { Context, ContextHelpers } from '../context/context.js'
import type {
  ConditionArguments,
  EventArguments,
  Filter,
  FlightConditions,
  FlightEvents,
} from '../context/extension-types.js'
import type { FlightMethods, FlightVariables, NameIn, Originals, VariableOf } from '../context/extension-types.js'
import type { ErrorHandler, ErrorMatch, ErrorOf, RouteArguments } from '../context/handler-types.js'
import { Request } from '../context/request.js'
import { Response } from '../context/response.js'
import type { Shared } from '../exchange/shared.js'
import type { Callable, Class, Method } from '../extension/callable.js'
import { refusePromise } from '../extension/filters.js'
import { Service, type ServiceOptions } from '../extension/services.js'
import type { UrlOptions } from '../http/query.js'
import type { ResponseDefaults } from '../http/response-defaults.js'
import type { UrlParams } from '../pattern/build-url.js'
import { accessorOf, isBuiltIn, type ENGINE_METHODS } from './engine-methods.js'
import type { Route } from './route.js'
import { kScope, RouteBuilder, Router, type Joined } from './router.js'
import type { Routes } from './routes.js'

type EngineMethods = Pick<EngineBase, (typeof ENGINE_METHODS)[number]>
type MethodName = NameIn<FlightMethods & ContextHelpers & EngineMethods>
type ParametersOf<Fn> = Fn extends (...args: infer Args) => unknown ? Args : never

/** What may be mapped to a name: a declared method keeps its type, and a built-in its parameters. */
type Mapped<Name, This> = Name extends keyof FlightMethods
  ? FlightMethods[Name] extends (...args: infer Args) => infer Result
    ? (this: This, ...args: Args) => Result
    : never
  : Name extends keyof ContextHelpers
    ? (this: Context, ...args: ParametersOf<ContextHelpers[Name]>) => unknown
    : (this: This, ...args: never[]) => unknown

/** The arguments of a class, less the one that the framework gives to a `router`, `request` or `response`. */
type ServiceArguments<Name, Built extends Class> = Name extends keyof typeof REPLACEABLE
  ? readonly unknown[]
  : Readonly<Built extends new (...args: infer Args) => unknown ? Args : never>

const REPLACEABLE = { router: Router, request: Request, response: Response }

/**
 * `fastify.flight`. Read inside a plugin, it declares routes in that plugin's scope. All else is common to every scope.
 *
 * @example
 * await app.register(flight)
 * app.flight.route('GET /hello/@name', (ctx, name) => `Hello, ${name}!`)
 */
export interface Engine extends FlightMethods, EngineBase, Originals<EngineMethods> {}

/** The built-in behaviour. Each registration subclasses it, and `installOnEngine` adds mappings and filters. */
export class EngineBase extends RouteBuilder {
  readonly #shared: Shared
  #router: { readonly service: Service | undefined; readonly instance: Router } | undefined

  /** @internal */
  constructor(shared: Shared, routes: Routes, fastify: FastifyInstance) {
    super({ routes, fastify })
    this.#shared = shared
  }

  /** @internal */
  override route(...args: unknown[]): Route {
    return this.#ownRouter().route(...(args as [string, never]))
  }

  /** All variables. */
  override get(): Record<string, unknown>
  /** A variable. */
  override get<Name extends NameIn<FlightVariables>>(name: Name): VariableOf<Name> | undefined
  /** Declares a route for GET, and so for HEAD. */
  override get<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<'', Pattern>, Controller>
  ): Route
  override get(...args: unknown[]): unknown {
    return args.length < 2
      ? this.#shared.variables.get(args[0] as string | undefined)
      : super.get(...(args as [string, never]))
  }

  /** Sets a variable for the whole application. A request may override it for itself. */
  set<Name extends NameIn<FlightVariables>>(name: Name, value: VariableOf<Name>): void
  set(variables: Partial<FlightVariables> & Record<string, unknown>): void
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
  map<Name extends MethodName, This extends Context | Engine = Context | Engine>(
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
  register<Name extends NameIn<FlightMethods>, Built extends Class>(
    name: Name,
    Class: Built,
    ...rest:
      | [
          args?: ServiceArguments<Name, Built>,
          setup?: (instance: InstanceType<Built>, ctx: Context) => unknown,
          options?: ServiceOptions,
        ]
      | [args: ServiceArguments<Name, Built>, options: ServiceOptions]
  ): void {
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
  unregister(name: NameIn<FlightMethods>): void {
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
  before<Name extends MethodName>(name: Name, filter: Callable<Filter<Name>>): void
  before(...args: unknown[]): void {
    this.#filter('before', args)
  }

  /** Adds a filter after the handling of each request. It can still change the response. */
  after(filter: Callable<Filter<'start'>>): void
  /** Adds a filter after a method. */
  after<Name extends MethodName>(name: Name, filter: Callable<Filter<Name>>): void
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

  /** Removes a listener, or without one all of that event's. */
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
