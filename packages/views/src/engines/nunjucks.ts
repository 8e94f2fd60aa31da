import { frameOf, type Frame } from '../frame.js'
import { bundledNunjucks } from './bundled.js'
import { fromCallback, type Callback } from './callbacks.js'
import type { Data, Helpers, Markup, TemplateWithTraits, ViewEngine } from './engine.js'
import { compilerFor } from './nunjucks-compiler.js'
import { inFrame, installLoader } from './nunjucks-loader.js'
import { failureOf, scopeClass } from './nunjucks-runtime.js'
import type { Body, Environment, NativeTemplate, Nunjucks, NunjucksEngine, Run } from './nunjucks-types.js'
import { loadPeer, setUp, type AdapterOptions, type EngineOptions } from './peer.js'

export interface NunjucksOptions<Engine = NunjucksEngine> extends AdapterOptions<Engine> {
  readonly filters?: Record<string, (...args: never[]) => unknown> | undefined
}

/**
 * Nunjucks, which is the package `nunjucks`. Any other options are for its `Environment`.
 *
 * @example
 * await app.register(views, { engine: nunjucks({ throwOnUndefined: true }) })
 */
export function nunjucks<Engine = NunjucksEngine>({
  module: given,
  setup,
  filters = {},
  ...options
}: EngineOptions & NunjucksOptions<Engine> = {}): ViewEngine {
  const module = loadPeer<Nunjucks>('nunjucks', 'Environment', given ?? bundledNunjucks())
  // With `dev`, errors keep their line and cause.
  const environment = new module.Environment([], { autoescape: true, ...options, dev: true })
  const compileAlone = compilerFor(module, environment)
  const Scope = scopeClass(module.runtime)
  /** The run that has started and not yet waited for anything. */
  let current: Run | undefined

  function render(template: NativeTemplate, data: Data, frame: Frame): Markup {
    return fromCallback((done) => {
      const callback: Callback = (error, markup) => done(error && failureOf(module, error, frame.file.path), markup)
      const page = inFrame(template, frame, callback)
      if (frame.depth === 1 && frame.render.fragment !== undefined) page.rootRenderFunc = withUnusedBlock(template)
      const outer = current
      current = page.env
      try {
        // Given a scope, Nunjucks calls back at once unless the template has waited for something.
        page.render(data, new Scope(), callback)
      } finally {
        current = outer
      }
    })
  }

  installLoader(module, environment, compileAlone, () => current)
  catchAfterAsyncFilters(environment)
  for (const [name, filter] of Object.entries(filters)) environment.addFilter(name, filter)
  setUp(environment as Engine, setup)

  return {
    extension: '.njk',
    compile(source, path): TemplateWithTraits {
      const { template, traits } = compileAlone(source, path)
      return Object.assign((data: Data, helpers: Helpers) => render(template, data, frameOf(helpers)), { traits })
    },
  }
}

/** The rest of a template runs in the callback of an async filter, where an error would end the process. */
function catchAfterAsyncFilters(environment: Environment): void {
  const getFilter = environment.getFilter.bind(environment)
  environment.getFilter = function (this: Partial<Run>, name) {
    const filter = getFilter(name)
    const { fail } = this
    if (fail === undefined || !environment.asyncFilters.includes(name)) return filter
    return function (this: unknown, ...args) {
      const goOn = args.at(-1) as Callback<unknown>
      return filter.call(this, ...args.slice(0, -1), (error: unknown, value: unknown) => {
        try {
          goOn(error, value)
        } catch (thrown) {
          fail(thrown)
        }
      })
    }
  }
}

/** A page's root that also renders the block that is asked for, if no parent has a place for it. */
function withUnusedBlock(template: NativeTemplate): Body {
  return (run, context, scope, runtime, callback) =>
    template.rootRenderFunc(run, context, scope, runtime, (error, markup) => {
      const { name, markup: found } = run.frame.render.fragment!
      if (error || found !== undefined || !Object.hasOwn(context.blocks, name)) return callback(error, markup)
      context.getBlock(name)(run, context, scope, runtime, callback)
    })
}
