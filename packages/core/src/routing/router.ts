import type { FastifyInstance } from 'fastify'
import { badArgument } from '../base/errors.js'
import { refusePromise } from '../extension/filters.js'
import type { Middleware, RouteArguments } from '../context/handler-types.js'
import { resourceRoutes, type ResourceOptions } from './resource.js'
import type { Route } from './route.js'
import type { Group, Routes } from './routes.js'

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

  /**
   * Declares a route. The first declared that matches a request serves it.
   *
   * @example
   * app.flight.route('GET|POST /users/@id:[0-9]+', (ctx, id) => ({ id }))
   */
  route<Pattern extends string | RegExp, Controller>(
    pattern: Pattern,
    ...rest: RouteArguments<Joined<Prefix, Pattern>, Controller>
  ): Route {
    const { routes, fastify } = this[kScope]
    return rest.length === 2
      ? routes.declare(fastify, pattern, rest[0], rest[1])
      : routes.declare(fastify, pattern, {}, rest[0])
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
   * Gives the routes that `declare` adds a common prefix and middleware.
   *
   * @example
   * app.flight.group('/teams/@team', (router) => {
   *   router.get('/members/@id', (ctx, team, id) => ({ team, id }))
   * }, [requireLogin])
   */
  group<Inner extends string>(
    prefix: Inner,
    declare: (router: RouteBuilder<Joined<Prefix, Inner>>) => unknown,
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
      for (const { pattern, action, alias } of routes) router.route(pattern, { alias }, [controller, action] as never)
    }
    ;(this as RouteBuilder<string>).group(path, declare, options.middleware)
  }

  // The method travels as an option, so that a filter on `route` sees the same pattern that the user wrote.
  #routeFor(method: string, pattern: string | RegExp, rest: readonly unknown[]): Route {
    const [options, handler] = rest.length === 2 ? rest : [{}, rest[0]]
    const usable = typeof options === 'object' && !Array.isArray(options)
    return this.route(pattern, usable ? { ...options, method } : (options as never), handler as never)
  }
}

/** A group's router. It stays in its group even if it is used after the callback has returned. */
class GroupRouter<Prefix extends string> extends RouteBuilder<Prefix> {
  readonly #parent: RouteBuilder<string>
  readonly #group: Group

  constructor(parent: RouteBuilder<string>, group: Group) {
    super(parent[kScope])
    this.#parent = parent
    this.#group = group
  }

  override route(...args: unknown[]): Route {
    return this[kScope].routes.within(this.#group, () => this.#parent.route(...(args as [string, never])))
  }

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
