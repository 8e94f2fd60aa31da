import type { FastifyInstance } from 'fastify'
import { badArgument } from '../base/errors.js'
import type {
  ControllerMethod,
  ErrorHandler,
  ErrorMatch,
  ErrorOf,
  Handler,
  HandlerWithRoute,
} from '../context/handler-types.js'
import type { Middleware, RouteArguments, WebSocketArguments } from '../context/handler-types.js'
import type { Callable } from '../extension/callable.js'
import { refusePromise } from '../extension/filters.js'
import { resourceRoutes, type ResourceOptions } from './resource.js'
import { readRouteArguments } from './route-arguments.js'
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

/**
 * A pattern with its groups' prefixes, as far as types go. A RegExp's parameters are not known. The space keeps the
 * pattern's methods from running into a name that ends the prefix.
 */
export type Joined<Prefix extends string, Pattern> = string extends Prefix | Pattern
  ? string
  : Pattern extends string
    ? Prefix extends ''
      ? Pattern
      : `${Prefix} ${Pattern}`
    : string

/** The ways to declare routes, which the engine, the router and a group have in common. */
export abstract class RouteBuilder<Prefix extends string = ''> {
  /** @internal */
  readonly [kScope]: RouterScope

  constructor(scope: RouterScope) {
    this[kScope] = scope
  }

  /** Declares a route as Flight does. With `passRoute`, the handler gets `ctx.route` as its last argument. */
  route<Pattern extends string | RegExp, Controller, PassRoute extends boolean>(
    pattern: Pattern,
    handler:
      | NoInfer<PassRoute extends true ? HandlerWithRoute<Joined<Prefix, Pattern>> : Handler<Joined<Prefix, Pattern>>>
      | ControllerMethod<Controller>,
    passRoute: PassRoute,
    alias?: string,
  ): Route
  /**
   * Declares a route. The first declared that matches a request serves it.
   *
   * @example
   * app.flight.route('GET|POST /users/@id:[0-9]+', (ctx, id) => ({ id }))
   */
  route<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<Prefix, Pattern>, Controller>
  ): Route
  route(pattern: string | RegExp, ...rest: unknown[]): Route {
    const { routes, fastify } = this[kScope]
    return routes.declare(fastify, pattern, ...readRouteArguments(pattern, rest))
  }

  /** Declares a route for GET, and so for HEAD. */
  get<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<Prefix, Pattern>, Controller>
  ): Route {
    return this.#routeFor('GET', pattern, rest)
  }

  /** Declares a route for POST. */
  post<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<Prefix, Pattern>, Controller>
  ): Route {
    return this.#routeFor('POST', pattern, rest)
  }

  /** Declares a route for PUT. */
  put<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<Prefix, Pattern>, Controller>
  ): Route {
    return this.#routeFor('PUT', pattern, rest)
  }

  /** Declares a route for PATCH. */
  patch<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<Prefix, Pattern>, Controller>
  ): Route {
    return this.#routeFor('PATCH', pattern, rest)
  }

  /** Declares a route for DELETE. */
  delete<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<Prefix, Pattern>, Controller>
  ): Route {
    return this.#routeFor('DELETE', pattern, rest)
  }

  /**
   * Declares a route for WebSocket upgrades, on `@fastify/websocket`. Its middleware runs before the upgrade.
   *
   * @example
   * app.flight.websocket('/rooms/@room', { middleware: requireLogin }, (ctx, socket, room) => socket.send(room))
   */
  websocket<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: WebSocketArguments<Joined<Prefix, Pattern>, Controller>
  ): Route {
    return this.#routeFor('GET', pattern, rest, { [kWebSocket]: true })
  }

  /**
   * Gives the routes that `declare` adds a common prefix and middleware.
   *
   * @example
   * app.flight.group('/teams/@team', (router) => {
   *   router.get('/members/@id', (ctx, team, id) => ({ team, id }))
   * }, [requireLogin])
   */
  group<Inner extends string>(
    prefix: Inner,
    declare: (router: GroupRouter<Joined<Prefix, Inner>>) => unknown,
    middleware?: Middleware | readonly Middleware[],
  ): void {
    if (typeof declare !== 'function') throw badArgument(`The callback of the group "${prefix}"`, 'a function', declare)
    const { routes } = this[kScope]
    const group = routes.subgroup(prefix, middleware)
    const router = new GroupRouter<Joined<Prefix, Inner>>(this as RouteBuilder<string>, group)
    refusePromise(
      routes.within(group, () => declare(router)),
      `The callback of the group "${prefix}"`,
    )
  }

  /**
   * Declares a controller's index, create, store, show, edit, update and destroy.
   *
   * @example
   * app.flight.resource('/posts', PostController, { except: ['destroy'] })
   */
  resource(path: string, controller: object, options: ResourceOptions = {}): void {
    const routes = resourceRoutes(path, controller, options)
    const declare = (router: RouteBuilder<string>): void => {
      for (const { pattern, action, options: own } of routes) router.route(pattern, own, [controller, action] as never)
    }
    ;(this as RouteBuilder<string>).group(path, declare, options.middleware)
  }

  // The method travels as an option, so that a filter on `route` sees the same pattern that the user wrote.
  #routeFor(method: string, pattern: string | RegExp, rest: readonly unknown[], marks?: object): Route {
    const [options, handler] = readRouteArguments(pattern, rest)
    return this.route(pattern, { ...options, method, ...marks }, handler as never)
  }
}

/** A group's router. It stays in its group even if it is used after the callback has returned. */
export class GroupRouter<Prefix extends string = ''> extends RouteBuilder<Prefix> {
  readonly #parent: RouteBuilder<string>
  readonly #group: Group

  /** @internal */
  constructor(parent: RouteBuilder<string>, group: Group) {
    super(parent[kScope])
    this.#parent = parent
    this.#group = group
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
  override route(...args: unknown[]): Route {
    return this[kScope].routes.within(this.#group, () => this.#parent.route(...(args as [string, never])))
  }

  /** @internal */
  override group(...args: unknown[]): void {
    this[kScope].routes.within(this.#group, () => this.#parent.group(...(args as [string, never])))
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
