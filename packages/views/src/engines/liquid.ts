import type * as LiquidJs from 'liquidjs'
import type { ContextReader } from '../context-reader.js'
import { escapeJson, escaper } from '../escape.js'
import { frameOf } from '../frame.js'
import { merge } from '../merge.js'
import { bundledLiquid } from './bundled.js'
import type { Template, TemplateWithTraits, ViewEngine } from './engine.js'
import { failureOf, LiquidFiles, type Module } from './liquid-files.js'
import { drive, RUN, runOf, type Steps } from './liquid-run.js'
import { tagsFor } from './liquid-tags.js'
import { loadPeer, required, setUp, type AdapterOptions, type EngineOptions } from './peer.js'

/** A `Liquid`. Name the type of the parameter of `setup` to see more of it. */
export interface LiquidEngine {
  registerFilter(name: string, filter: (...args: never[]) => unknown): void
  registerTag(name: string, tag: object): void
  plugin(plugin: (...args: never[]) => unknown): void
}

export interface LiquidOptions<Engine = LiquidEngine> extends AdapterOptions<Engine> {
  readonly filters?: Record<string, (...args: never[]) => unknown> | undefined
}

type Filter = (this: { context: LiquidJs.Context; token: LiquidJs.Token }, value: unknown, ...args: unknown[]) => string

const escapeText = escaper({ '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&#34;', "'": '&#39;' })

/**
 * Liquid, which is the package `liquidjs`. Any other options are for `new Liquid`.
 *
 * @example
 * await app.register(views, { engine: liquid({ strictVariables: true }) })
 */
export function liquid<Engine = LiquidEngine>({
  module: given,
  setup,
  filters = {},
  ...options
}: EngineOptions & LiquidOptions<Engine> = {}): ViewEngine {
  const module = loadPeer<Module>('liquidjs', 'Liquid', given ?? bundledLiquid())
  const { escape, json } = module.filters as unknown as Record<'escape' | 'json', Filter>
  const outputEscape: Filter = function (value) {
    if (typeof value !== 'string') return escape.call(this, value)
    this.context.memoryLimit.use(value.length)
    return escapeText(value)
  }
  const engine = new module.Liquid({ outputEscape: outputEscape as (value: unknown) => string, ...options })
  const files = new LiquidFiles(module, engine, options)

  for (const [name, tag] of Object.entries(tagsFor(module, files))) engine.registerTag(name, tag)
  engine.registerFilter('getUrl', function (alias: string, ...pairs: [string, unknown][]) {
    return required(runOf(this.context).frame.render.plugins.getUrl, 'getUrl')(alias, Object.fromEntries(pairs))
  })
  // Liquid has a `json` of its own. It becomes our helper where it is printed unescaped, as `| json | raw`.
  engine.registerFilter('json', function (value: unknown, ...args: unknown[]) {
    const text = json.call(this, value, ...args)
    return /^\s*\|\s*raw\b/.test(this.token.input.slice(this.token.end)) ? escapeJson(text ?? 'null') : text
  })
  for (const [name, filter] of Object.entries(filters)) engine.registerFilter(name, filter as () => unknown)
  setUp(engine as Engine, setup)

  function compile(source: string, path: string): TemplateWithTraits {
    const { templates, showsOnlyBlocks } = files.parse(source, path)
    function* render(context: LiquidJs.Context): Steps<unknown> {
      try {
        return yield engine.renderer.renderTemplates(templates, context)
      } catch (error) {
        throw failureOf(error, path)
      }
    }

    const template: Template = (data, helpers) => {
      const frame = frameOf(helpers)
      const {
        page,
        render: { ctx, globals, contextReader },
      } = frame
      const run = { frame }
      const renderOptions = { globals: merge(engine.options.globals, { ctx, [RUN]: run }, globals) }
      // A copy, since `increment` writes to the data.
      const context = new module.Context(merge(data, undefined), engine.options, renderOptions, { liquid: engine })
      // A layout of Liquid's kind prints the page as the block without a name.
      if (page !== undefined)
        context.setRegister('blocks', { '': (_: unknown, out: LiquidJs.Emitter) => out.write(page) })
      return drive(run, render(contextReader ? withReader(context, contextReader) : context))
    }
    return Object.assign(template, { traits: { showsOnlyBlocks } })
  }

  return { extension: '.liquid', compile }
}

/** Lets a context read `ctx`, and likewise each context that `{% render %}` makes from it. */
function withReader(context: LiquidJs.Context, reader: ContextReader): LiquidJs.Context {
  const readProperty = context.readProperty.bind(context)
  const spawn = context.spawn.bind(context)
  const readThrough: typeof readProperty = (holder, name): unknown =>
    reader.read(holder, name) ?? readProperty(holder, name)
  const spawnWithReader: typeof spawn = (scope) => withReader(spawn(scope), reader)
  context.readProperty = readThrough
  context.spawn = spawnWithReader
  return context
}
