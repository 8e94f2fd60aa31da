import { badArgument } from '../base/errors.js'
import type { Middleware } from '../context/handler-types.js'
import { checkHeader } from '../http/headers.js'
import type { UrlOptions } from '../http/query.js'
import type { UrlParams } from '../pattern/build-url.js'
import type { UrlParamsOf } from '../pattern/params.js'
import { urlOf, type Aliases } from '../routing/aliases.js'
import type { Definition } from '../routing/definition.js'
import { toLayers } from '../routing/layer.js'

/** The arguments of `route.url`. The values may be left out if the pattern needs none. */
type UrlArguments<Pattern extends string> = string extends Pattern
  ? [params?: UrlParams, options?: UrlOptions]
  : keyof UrlParamsOf<Pattern> extends never
    ? [params?: Record<string, never>, options?: UrlOptions]
    : {} extends UrlParamsOf<Pattern>
      ? [params?: UrlParamsOf<Pattern>, options?: UrlOptions]
      : [params: UrlParamsOf<Pattern>, options?: UrlOptions]

/**
 * A declared route.
 *
 * @example
 * app.flight.get('/users/@id', showUser).setAlias('user').addMiddleware(requireLogin)
 */
export class Route<Pattern extends string = string> {
  readonly #definition: Definition
  readonly #aliases: Aliases

  /** @internal */
  constructor(definition: Definition, aliases: Aliases) {
    this.#definition = definition
    this.#aliases = aliases
  }

  /** The path pattern, with its plugin's and groups' prefixes. */
  get pattern(): string {
    return this.#definition.pattern.source
  }

  /** The methods as declared; `['*']` for all. */
  get methods(): string[] {
    return [...(this.#definition.methods ?? ['*'])]
  }

  get alias(): string | undefined {
    return this.#definition.alias
  }

  /** The Fastify URLs that the pattern became: `/blog(/@year)` has `/blog/:year` and `/blog`. */
  get urls(): string[] {
    return [...new Set(this.#definition.pattern.shapes.map((shape) => shape.url))]
  }

  /**
   * This route's URL for these parameters, which include those of its groups' prefixes.
   *
   * @example
   * app.flight.get('/users/@id', showUser).url({ id: 7 }, { query: { tab: 'posts' } }) // '/users/7?tab=posts'
   */
  // With `Pattern` only as a default, routes of all patterns are one type to the compiler, so a variable can hold any.
  url<Own extends string = Pattern>(...args: UrlArguments<NoInfer<Own>>): string {
    const [params = {}, options]: unknown[] = args
    if (typeof params !== 'object' || params === null) throw badArgument('The parameters of url()', 'an object', params)
    const baseUrl = this.#definition.scope.flight.get('flight.base_url') ?? undefined
    return urlOf(this.#definition, params as UrlParams, options as UrlOptions | undefined, baseUrl)
  }

  /** Adds middleware, which runs after that of the route's groups. */
  addMiddleware(middleware: Middleware | readonly Middleware[]): this {
    this.#definition.layers = [...this.#definition.layers, ...toLayers([middleware].flat())]
    return this
  }

  /** Names the route for `getUrl`. */
  setAlias(alias: string): this {
    this.#aliases.assign(this.#definition, alias)
    return this
  }

  /** Sends each `ctx.write` to the client at once. */
  stream(): this {
    return this.streamWithHeaders({})
  }

  /** Like `stream`, with headers to start with. The key `status` sets the status. */
  streamWithHeaders(headers: Readonly<Record<string, string | number>>): this {
    for (const [name, value] of Object.entries(headers)) checkHeader(name, value)
    this.#definition.streamed = { ...headers }
    return this
  }

  toJSON(): Pick<Route, 'pattern' | 'methods' | 'alias' | 'urls'> {
    return { pattern: this.pattern, methods: this.methods, alias: this.alias, urls: this.urls }
  }
}
