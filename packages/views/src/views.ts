import type { FastifyInstance } from 'fastify'
import type { ScopeOptions } from './settings.js'
import type { Site } from './site.js'
import { View } from './view.js'

/** `fastify.views`. It renders as the routes of its Fastify scope do. `set`, `clear` and `layout` act on all scopes. */
export class Views extends View {
  readonly #site: Site
  readonly #fastify: FastifyInstance

  /** @internal */
  constructor(site: Site, fastify: FastifyInstance) {
    super(site, fastify)
    this.#site = site
    this.#fastify = fastify
  }

  /**
   * Sets a layout, variables and folders for this Fastify scope and its children alone.
   *
   * @example
   * app.register(async (admin) => {
   *   admin.views.configure({ layout: 'admin', globals: { section: 'Admin' } })
   * })
   */
  configure(options: ScopeOptions): this {
    this.#site.configure(this.#fastify, options)
    return this
  }
}
