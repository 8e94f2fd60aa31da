import type { Middleware } from '../context/handler-types.js'
import { checkHeader } from '../http/headers.js'
import type { Aliases } from '../routing/aliases.js'
import type { Definition } from '../routing/definition.js'
import { toLayers } from '../routing/layer.js'

/**
 * A declared route.
 *
 * @example
 * app.flight.get('/users/@id', showUser).setAlias('user').addMiddleware(requireLogin)
 */
export class Route {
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
