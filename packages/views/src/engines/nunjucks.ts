import { merge } from '../merge.js'
import type { Data, ViewEngine } from './engine.js'
import { adapt, loadPeer, type EngineOptions, type TextHelpers } from './peer.js'

interface Environment {
  addFilter(name: string, filter: unknown): void
}

interface Nunjucks {
  readonly Environment: new (loader: object, options: EngineOptions) => Environment
  readonly Template: new (
    source: string,
    environment: Environment,
    file: undefined,
    eager: boolean,
  ) => { render(data: Data): string }
  readonly runtime: { readonly SafeString: new (markup: string) => object }
}

/** Its own loaders would know neither the views folder nor its limits. */
const LOADER = {
  getSource(name: string): never {
    throw new TypeError(`include, import and extends cannot load "${name}". Use partial() and layout()`)
  },
}

/**
 * Nunjucks, which is the package `nunjucks`. The options are for its `Environment`, and `filters` adds your own.
 *
 * @example
 * await app.register(views, { engine: nunjucks({ throwOnUndefined: true }) })
 */
export function nunjucks({
  filters = {},
  ...options
}: EngineOptions & { filters?: Record<string, (...args: never[]) => unknown> } = {}): ViewEngine {
  const { Environment, Template, runtime } = loadPeer<Nunjucks>('nunjucks')
  // With `dev`, errors keep their line.
  const environment = new Environment(LOADER, { autoescape: true, ...options, dev: true })
  for (const [name, filter] of Object.entries(filters)) environment.addFilter(name, filter)
  const safe = (markup: string): object => new runtime.SafeString(markup)

  function functionsOf({ partial, layout, block, getUrl, csrf }: TextHelpers): Data {
    // `{% call block("name") %}` hands its body over as `caller`.
    const fill = (name: string, { caller }: { caller?: () => unknown } = {}): string =>
      block(name, caller && (() => String(caller())))
    return {
      layout,
      getUrl,
      csrf: csrf && (() => safe(csrf())),
      partial: (name: string, data?: Data) => safe(partial(name, data)),
      block: (...args: Parameters<typeof fill>) => safe(fill(...args)),
      fill: (...args: Parameters<typeof fill>) => fill(...args).slice(0, 0),
    }
  }

  function compile(source: string): (data: Data, helpers: TextHelpers) => string {
    const template = new Template(source, environment, undefined, true)
    return (data, helpers) => template.render(merge(data, functionsOf(helpers)))
  }

  return { extension: '.njk', compile: (source) => adapt(() => compile(source), lineOf) }
}

/** Lines count from 1 in a syntax error, and from 0 in one that has a cause. */
function lineOf({ lineno, cause }: Error & { lineno?: number }): number | undefined {
  return lineno === undefined ? undefined : lineno + (cause === undefined ? 0 : 1)
}
