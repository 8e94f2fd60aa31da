import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Markup } from './engines/engine.js'
import { BadName } from './errors.js'
import { fileOf, isFile, isSafeName } from './files.js'
import type { Libraries } from './libraries.js'
import type { Library, Loaded } from './library.js'
import { merge } from './merge.js'
import { contextOf, engineOf, helpersFrom, RENDER, WRAP, type Flight } from './neighbours.js'
import { Render, type Layout } from './render.js'
import type { Settings } from './settings.js'

export interface RenderOptions {
  /** The layout for this render alone; `false` for none. */
  layout?: string | false | undefined
}

/** What all views of one registration have in common. */
export interface Site {
  readonly fastify: FastifyInstance
  readonly settings: Settings
  readonly libraries: Libraries
}

/**
 * Variables, a layout, and rendering to text. `request.view` and `ctx.view` belong to one request, and lie over
 * `fastify.views`, which all requests share.
 *
 * @example
 * request.view.set('user', user).layout('admin')
 * const mail = await app.views.partial('mail/welcome', { name })
 */
export class View {
  /** @internal It changes when a Flight route passes to one in another scope. */
  request: FastifyRequest | undefined
  readonly #site: Site
  readonly #shared: View | undefined
  /** A request's are a copy of the shared ones, made when it first changes them. */
  #variables: Record<string, unknown> | undefined
  #layout: Layout | undefined

  /** @internal */
  constructor(site: Site, shared?: View, request?: FastifyRequest) {
    this.request = request
    this.#site = site
    this.#shared = shared
    if (shared === undefined) this.#variables = { ...site.settings.globals }
  }

  /** Sets a variable for every template that is rendered from here on; or several, from an object. */
  set(name: string, value: unknown): this
  set(variables: object): this
  set(name: string | object, value?: unknown): this {
    this.#variables = merge(this.#all, typeof name === 'string' ? { [name]: value } : name)
    return this
  }

  get(name: string): unknown {
    return this.has(name) ? this.#all[name] : undefined
  }

  has(name: string): boolean {
    return Object.hasOwn(this.#all, name)
  }

  /** Removes a variable. With no name, it removes all but the `globals` option's. */
  clear(name?: string): this {
    this.#variables = { ...(name === undefined ? this.#site.settings.globals : this.#all) }
    if (name !== undefined) delete this.#variables[name]
    return this
  }

  /** Whether there is such a template. */
  exists(name: string): boolean {
    return isSafeName(name) && isFile(fileOf(this.#library(this.#flight).folder, name))
  }

  /** Sets the layout that pages are wrapped in; `false` for none. */
  layout(name: string | false): this {
    if (name !== false && !isSafeName(name)) throw new BadName(name)
    this.#layout = name
    return this
  }

  /** A page in its layout. */
  async fetch(name: string, data?: object, options?: RenderOptions): Promise<string> {
    return this.page(name, data, options?.layout)
  }

  /** A template without the layout. */
  async partial(name: string, data?: object): Promise<string> {
    return this.#render(name, data, false, undefined)
  }

  /** @internal `fetch`, without a promise where none is needed. */
  page(name: string, data: object | undefined, layout?: Layout): Markup {
    return this.#render(name, data, true, layout)
  }

  /** @internal `ctx.render`: the page, or nothing if it has gone into the variable `key`. */
  [RENDER](name: string, data?: object, key?: string | RenderOptions): Markup | Promise<string | void> | void {
    if (typeof key !== 'string') return this.page(name, data, key?.layout)
    const markup = this.#render(name, data, false, undefined)
    const keep = (text: string): void => void this.set(key, text)
    return typeof markup === 'string' ? keep(markup) : markup.then(keep)
  }

  /** @internal Markup that no template made, in the layout; `undefined` if there is none. */
  [WRAP](content: string, data: object): Markup | undefined {
    const flight = this.#flight
    const library = this.#library(flight)
    const layout = this.#usualLayout(library)
    return layout === false
      ? undefined
      : this.#run(library, flight, library.load(layout), merge(data, { content }), false, undefined)
  }

  #render(name: string, data: object | undefined, wrapped: boolean, forced: Layout | undefined): Markup {
    const flight = this.#flight
    const library = this.#library(flight)
    const loaded = library.load(name)
    const usual = wrapped && this.#usualLayout(library)
    if (flight === undefined) return this.#run(library, flight, loaded, data, usual, forced)

    const start = performance.now()
    const announce = (text: string): Markup => {
      const heard = flight.triggerEvent('flight.view.rendered', loaded.file, (performance.now() - start) / 1000)
      return heard instanceof Promise ? heard.then(() => text) : text
    }
    const markup = this.#run(library, flight, loaded, data, usual, forced)
    return typeof markup === 'string' ? announce(markup) : markup.then(announce)
  }

  #run(
    library: Library,
    flight: Flight | undefined,
    loaded: Loaded,
    data: object | undefined,
    usual: Layout,
    forced: Layout | undefined,
  ): Markup {
    const ctx = contextOf(this.request)
    const all = ctx === undefined ? merge(this.#all, data) : merge({ ctx }, this.#all, data)
    return new Render(library, helpersFrom(flight, this.request), this.#site.settings.maxDepth).template(
      loaded,
      all,
      usual,
      forced,
    )
  }

  #usualLayout(library: Library): Layout {
    return this.#layout ?? (this.#shared && this.#shared.#layout) ?? this.#site.settings.layout ?? library.defaultLayout
  }

  #library(flight: Flight | undefined): Library {
    return this.#site.libraries.choose(flight)
  }

  get #flight(): Flight | undefined {
    return contextOf(this.request) ?? engineOf(this.request?.server ?? this.#site.fastify)
  }

  get #all(): Record<string, unknown> {
    return this.#variables ?? this.#shared!.#all
  }
}
