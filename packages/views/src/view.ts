import type { FastifyInstance, FastifyRequest } from 'fastify'
import { ContextReader } from './context-reader.js'
import type { Data, Markup } from './engines/engine.js'
import { BadName, BadOption, NoBlock } from './errors.js'
import { Frame } from './frame.js'
import { layoutNamed, withPage, type Layout } from './layouts.js'
import { withText } from './markup.js'
import { merge, without } from './merge.js'
import { isSafeName } from './names.js'
import { contextOf, engineOf, helpersFrom, RENDER, WRAP } from './neighbours.js'
import { Fragment, type Render } from './render.js'
import type { Scope, Site } from './site.js'

export interface RenderOptions {
  /** The layout for this render alone; `false` for none. */
  layout?: string | false | undefined
  /** The name of a block, to render that in place of the page, with no layout. */
  block?: string | undefined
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
  readonly #fastify: FastifyInstance
  // A request's changes are kept apart from its scope's variables, since a pass may take it to another scope.
  #own: Data | undefined
  #cleared: string[] | undefined
  #hasClearedAll = false
  #layout: Layout | undefined

  /** @internal */
  constructor(site: Site, fastify: FastifyInstance, request?: FastifyRequest) {
    this.request = request
    this.#site = site
    this.#fastify = fastify
  }

  /** Sets a variable for every template that is rendered from here on; or several, from an object. */
  set(name: string, value: unknown): this
  set(variables: object): this
  set(name: string | object, value?: unknown): this {
    const added = typeof name === 'string' ? { [name]: value } : name
    if (this.request === undefined) this.#site.changeVariables((variables) => merge(variables, added))
    else this.#own = merge(this.#own ?? {}, added)
    return this
  }

  get(name: string): unknown {
    const all = this.#variables
    return Object.hasOwn(all, name) ? all[name] : undefined
  }

  has(name: string): boolean {
    return Object.hasOwn(this.#variables, name)
  }

  /** Removes a variable. With no name, it removes all but the `globals`. */
  clear(name?: string): this {
    if (this.request === undefined) {
      this.#site.changeVariables((variables, globals) => (name === undefined ? globals : without(variables, [name])))
    } else if (name === undefined) {
      this.#own = this.#cleared = undefined
      this.#hasClearedAll = true
    } else {
      this.#own &&= without(this.#own, [name])
      ;(this.#cleared ??= []).push(name)
    }
    return this
  }

  /** Whether there is such a template. */
  exists(name: string): boolean {
    return this.#prepare(this.#scope).library.exists(name)
  }

  /** Sets the layout that pages are wrapped in; `false` for none. */
  layout(name: string | false): this {
    if (name !== false && !isSafeName(name)) throw new BadName(name)
    if (this.request === undefined) this.#site.setLayout(name)
    else this.#layout = name
    return this
  }

  /** A page in its layout, or one block of it. */
  async fetch(name: string, data?: object, options?: RenderOptions): Promise<string> {
    return this.page(name, data, options)
  }

  /** A template without the layout. */
  async partial(name: string, data?: object): Promise<string> {
    return this.#render(name, data, false)
  }

  /** @internal `fetch`, without a promise where none is needed. */
  page(name: string, data: object | undefined, options?: RenderOptions): Markup {
    return this.#render(name, data, true, options)
  }

  /** @internal `ctx.render`: the page, or nothing if it has gone into the variable `key`. */
  [RENDER](name: string, data?: object, key?: string | RenderOptions): Markup | Promise<string | void> | void {
    if (typeof key !== 'string') return this.page(name, data, key)
    return withText(this.#render(name, data, false), (text): void => void this.set(key, text))
  }

  /** @internal Markup that no template made, in the layout; `undefined` if there is none. */
  [WRAP](content: string, data: object): Markup | undefined {
    const scope = this.#scope
    const render = this.#prepare(scope)
    const layout = layoutNamed(render.library, this.#layout ?? scope.layout)
    if (layout === undefined) return undefined
    const frame = new Frame(render, layout, withPage(layout, this.#dataFor(render, data), content))
    frame.page = content
    return frame.run()
  }

  #render(name: string, data: object | undefined, isPage: boolean, options?: RenderOptions): Markup {
    const block = options?.block ?? undefined
    if (block !== undefined && typeof block !== 'string') throw new BadOption('block', 'must be the name of a block')
    if (this.#site.settings.preserveVars && this.request !== undefined) this.#own = merge(this.#own ?? {}, data)

    const scope = this.#scope
    const render = this.#prepare(scope, block === undefined ? undefined : new Fragment(block))
    const frame = new Frame(render, render.library.load(name), this.#dataFor(render, data))
    if (isPage) frame.usualLayout = this.#layout ?? scope.layout
    frame.forcedLayout = block === undefined ? (options?.layout ?? undefined) : false

    const { flight } = render
    if (flight === undefined) return resultOf(frame)
    const start = performance.now()
    return withText(resultOf(frame), (text) => {
      const heard = flight.triggerEvent('flight.view.rendered', frame.file.path, (performance.now() - start) / 1000)
      return heard instanceof Promise ? heard.then(() => text) : text
    })
  }

  #prepare(scope: Scope, fragment?: Fragment): Render {
    const site = this.#site
    const ctx = contextOf(this.request)
    const flight = ctx ?? engineOf(this.#server)
    return {
      library: site.libraryOf(scope, flight),
      libraries: site.libraries,
      maxDepth: site.settings.maxDepth,
      flight,
      plugins: helpersFrom(flight, this.request),
      globals: scope.variables,
      ctx,
      contextReader: ctx && new ContextReader(ctx),
      fragment,
    }
  }

  #dataFor({ ctx }: Render, data: object | undefined): Data {
    return ctx === undefined ? merge(this.#variables, data) : merge({ ctx }, this.#variables, data)
  }

  get #server(): FastifyInstance {
    return this.request?.server ?? this.#fastify
  }

  get #scope(): Scope {
    return this.#site.scopeOf(this.#server)
  }

  get #variables(): Data {
    const all = this.#hasClearedAll ? this.#scope.globals : this.#scope.variables
    const shared = this.#cleared === undefined ? all : without(all, this.#cleared)
    return this.#own === undefined ? shared : merge(shared, this.#own)
  }
}

/** The whole page, or the block that was asked for. */
function resultOf(frame: Frame): Markup {
  const page = frame.run()
  const { fragment } = frame.render
  if (fragment === undefined) return page
  return withText(page, () => {
    if (fragment.markup === undefined) throw new NoBlock(frame.file.path, fragment.name)
    return fragment.markup
  })
}
