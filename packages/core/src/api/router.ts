import type { FastifyInstance, FastifySchema, FastifyTypeProviderDefault } from 'fastify'
import { badArgument } from '../base/errors.js'
import type { ErrorHandler, ErrorMatch, ErrorOf } from '../context/handler-types.js'
import type { VariablesOf } from '../context/route-types.js'
import type { Callable } from '../extension/callable.js'
import { refusePromise } from '../extension/filters.js'
import type { CheckedController } from './resource-types.js'
import { resourceRoutes, type ResourceOptions } from './resource.js'
import { readRouteArguments } from './route-arguments.js'
import type { FlightHandlerFor, HandlerAfterOptions, HandlerFor, HandlerOrMethod, Joined } from './route-signatures.js'
import type {
  Forwarded,
  InferringParts,
  MiddlewareArgument,
  OptionsOrHandler,
  PassRouteArguments,
  SocketHandlerFor,
} from './route-signatures.js'
import type { Route } from './route.js'
import type { Group, Routes } from './routes.js'
import { kWebSocket } from './websocket.js'

/** Where routes are declared: one engine's routes, seen from one Fastify plugin. */
export interface RouterScope {
  /** @internal */
  readonly routes: Routes
  readonly fastify: FastifyInstance
}

/** @internal */
export const kScope = Symbol('flight.scope')

/** A builder as this package calls it, with arguments that are checked at run time. */
interface Untyped {
  readonly [kScope]: RouterScope
  route(...args: unknown[]): unknown
  group(...args: unknown[]): void
}

/** The ways to declare routes, which the engine, the router and a group have in common. */
export abstract class RouteBuilder<
  Prefix extends string = '',
  Provider = FastifyTypeProviderDefault,
  Variables = unknown,
> {
  /** @internal */
  readonly [kScope]: RouterScope

  constructor(scope: RouterScope) {
    this[kScope] = scope
  }

  /** Declares a route as Flight does. With `passRoute`, the handler gets `ctx.route` as its last argument. */
  route<Pattern extends string | RegExp, Controller, PassRoute, Name extends string = string>(
    pattern: Pattern,
    handler: HandlerOrMethod<
      FlightHandlerFor<Joined<Prefix, Pattern>, Provider, Variables, PassRoute>,
      Controller,
      Name
    >,
    ...rest: PassRouteArguments<PassRoute>
  ): Route<Joined<Prefix, Pattern>>
  /**
   * Declares a route. The first declared that matches a request serves it.
   *
   * @example
   * app.flight.route('GET|POST /users/@id:[0-9]+', (ctx, id) => ({ id }))
   */
  route<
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
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>>
  route<Pattern extends string | RegExp, Count = 1 | 2>(
    pattern: Pattern,
    ...rest: Forwarded<Joined<Prefix, Pattern>, Count>
  ): Route
  route(pattern: string | RegExp, ...rest: unknown[]): Route {
    const { routes, fastify } = this[kScope]
    return routes.declare(fastify, pattern, ...readRouteArguments(pattern, rest))
  }

  /** Declares a route for GET, and so for HEAD. */
  get<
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
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>>
  get<Pattern extends string | RegExp, Count = 1 | 2>(
    pattern: Pattern,
    ...rest: Forwarded<Joined<Prefix, Pattern>, Count>
  ): Route
  get(pattern: string | RegExp, ...rest: unknown[]): Route {
    return this.#routeFor('GET', pattern, rest)
  }

  /** Declares a route for POST. */
  post<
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
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>>
  post<Pattern extends string | RegExp, Count = 1 | 2>(
    pattern: Pattern,
    ...rest: Forwarded<Joined<Prefix, Pattern>, Count>
  ): Route
  post(pattern: string | RegExp, ...rest: unknown[]): Route {
    return this.#routeFor('POST', pattern, rest)
  }

  /** Declares a route for PUT. */
  put<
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
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>>
  put<Pattern extends string | RegExp, Count = 1 | 2>(
    pattern: Pattern,
    ...rest: Forwarded<Joined<Prefix, Pattern>, Count>
  ): Route
  put(pattern: string | RegExp, ...rest: unknown[]): Route {
    return this.#routeFor('PUT', pattern, rest)
  }

  /** Declares a route for PATCH. */
  patch<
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
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>>
  patch<Pattern extends string | RegExp, Count = 1 | 2>(
    pattern: Pattern,
    ...rest: Forwarded<Joined<Prefix, Pattern>, Count>
  ): Route
  patch(pattern: string | RegExp, ...rest: unknown[]): Route {
    return this.#routeFor('PATCH', pattern, rest)
  }

  /** Declares a route for DELETE. */
  delete<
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
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>, Controller, Name>
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<HandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>>
  delete<Pattern extends string | RegExp, Count = 1 | 2>(
    pattern: Pattern,
    ...rest: Forwarded<Joined<Prefix, Pattern>, Count>
  ): Route
  delete(pattern: string | RegExp, ...rest: unknown[]): Route {
    return this.#routeFor('DELETE', pattern, rest)
  }

  /** @internal The engine and groups declare its type, so that a subclass of `Router` may have its own of this name. */
  websocket<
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
      HandlerOrMethod<
        SocketHandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>,
        Controller,
        Name
      >
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<SocketHandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>> {
    return this.#routeFor('GET', pattern, [first, ...rest], { [kWebSocket]: true })
  }

  /**
   * Gives the routes that `declare` adds a common prefix and middleware.
   *
   * @example
   * app.flight.group('/teams/@team', (router) => {
   *   router.get('/members/@id', (ctx, team, id) => ({ team, id }))
   * }, [requireLogin])
   */
  group<Inner extends string, const Given = unknown>(
    prefix: Inner,
    declare: (router: GroupRouter<Joined<Prefix, Inner>, Provider, VariablesOf<NoInfer<Given>, Variables>>) => unknown,
    middleware?: MiddlewareArgument<Given>,
  ): void {
    if (typeof declare !== 'function') throw badArgument(`The callback of the group "${prefix}"`, 'a function', declare)
    const { routes } = this[kScope]
    const group = routes.subgroup(prefix, middleware)
    const router = new GroupRouter(this as Untyped, group)
    refusePromise(
      routes.within(group, () => declare(router as never)),
      `The callback of the group "${prefix}"`,
    )
  }

  /**
   * Declares a controller's index, create, store, show, edit, update and destroy.
   *
   * @example
   * app.flight.resource('/posts', PostController, { except: ['destroy'] })
   */
  resource<Path extends string, Controller extends object, const Options = unknown>(
    path: Path,
    controller: CheckedController<Controller, Joined<Prefix, Path>, NoInfer<Options>, Provider, Variables>,
    options?: ResourceOptions | InferringParts<Options>,
  ): void
  resource(path: string, controller: object, options: ResourceOptions = {}): void {
    const routes = resourceRoutes(path, controller, options)
    const declare = (router: Untyped): void => {
      for (const { pattern, action, options: own } of routes) router.route(pattern, own, [controller, action])
    }
    ;(this as Untyped).group(path, declare, options.middleware)
  }

  // The method travels as an option, so that a filter on `route` sees the same pattern that the user wrote.
  #routeFor(method: string, pattern: string | RegExp, rest: readonly unknown[], marks?: object): never {
    const [options, handler] = readRouteArguments(pattern, rest)
    return (this as Untyped).route(pattern, { ...options, method, ...marks }, handler) as never
  }
}

/** A group's router. It stays in its group even if it is used after the callback has returned. */
export class GroupRouter<
  Prefix extends string = '',
  Provider = FastifyTypeProviderDefault,
  Variables = unknown,
> extends RouteBuilder<Prefix, Provider, Variables> {
  readonly #parent: Untyped
  readonly #group: Group

  /** @internal */
  constructor(parent: Untyped, group: Group) {
    super(parent[kScope])
    this.#parent = parent
    this.#group = group
  }

  /** Declares a route for WebSocket upgrades, as the engine's `websocket` does. */
  override websocket<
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
      HandlerOrMethod<
        SocketHandlerFor<Joined<Prefix, Pattern>, Provider, Variables, undefined, unknown>,
        Controller,
        Name
      >
    >,
    ...rest: HandlerAfterOptions<
      Count,
      HandlerOrMethod<SocketHandlerFor<Joined<Prefix, Pattern>, Provider, Variables, Schema, Given>, Controller, Name>
    >
  ): Route<Joined<Prefix, Pattern>> {
    return super.websocket(pattern, first as never, ...(rest as []))
  }

  /** Answers every error of this group's routes that no other handler of the group matches. */
  onError(handler: Callable<ErrorHandler>): void
  /**
   * Answers errors of this group's routes, ahead of the handlers of outer groups and of the engine.
   *
   * @example
   * router.onError(404, (ctx) => ({ error: 'No such item' }))
   */
  onError<Match extends ErrorMatch>(
    match: Match | readonly Match[],
    handler: Callable<ErrorHandler<ErrorOf<Match>>>,
  ): void
  onError(...args: unknown[]): void {
    this.#group.errorHandlers[0]!.add(args)
  }

  /** @internal */
  override route(...args: unknown[]): never {
    return this[kScope].routes.within(this.#group, () => this.#parent.route(...args)) as never
  }

  /** @internal */
  override group(...args: unknown[]): void {
    this[kScope].routes.within(this.#group, () => this.#parent.group(...args))
  }
}

/**
 * What `app.flight.router()` gives. Every declaration passes through its `route`, so a subclass that is registered as
 * `router` sees them all.
 *
 * @example
 * for (const route of app.flight.router().getRoutes()) console.log(route.pattern, route.urls)
 */
export class Router extends RouteBuilder {
  /** All routes of the engine, in the order declared. */
  getRoutes(): Route[] {
    return [...this[kScope].routes.declared]
  }
}
