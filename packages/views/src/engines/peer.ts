// What the adapters have in common.
import { createRequire } from 'node:module'
import { BadOption, MissingEngine } from '../errors.js'
import type { Frame } from '../frame.js'
import type { TemplateFile } from '../template-file.js'
import type { Markup } from './engine.js'

/** An engine's own options, as its documentation gives them. */
export type EngineOptions = Readonly<Record<string, unknown>>

/** The options that every adapter has. */
export interface AdapterOptions<Engine> {
  /** The engine's package, imported by you, for a bundler that does not find it by itself. */
  readonly module?: object | undefined
  /** Gets the engine's own instance, once, for its extensions, tags and helpers. */
  readonly setup?: ((engine: Engine) => unknown) | undefined
}

/** The given module, or else the installed package. `member` is an export that tells that it is the right one. */
export function loadPeer<Module>(name: string, member: keyof Module & string, given: object | undefined): Module {
  const loaded = Object(given ?? requirePeer(name)) as { default?: unknown }
  const module = [loaded.default, loaded].find((candidate) => member in Object(candidate))
  if (module === undefined) throw new BadOption('module', `must be the package "${name}", as import gives it`)
  return module as Module
}

function requirePeer(name: string): unknown {
  // A CommonJS bundle has no `import.meta.url`.
  const require = createRequire((import.meta.url as string | undefined) ?? __filename)
  try {
    require.resolve(name)
  } catch {
    throw new MissingEngine(name, name)
  }
  return require(name)
}

export function setUp<Engine>(engine: Engine, setup: AdapterOptions<Engine>['setup']): void {
  if (setup !== undefined && typeof setup !== 'function') throw new BadOption('setup', 'must be a function')
  const result = setup?.(engine)
  if (!(result instanceof Promise)) return
  result.catch(() => {})
  throw new BadOption('setup', 'must not be async. Await what it needs before you make the adapter')
}

/** A template in the folders that an engine's own option names for its partials or layouts. */
export function findIn(folders: readonly string[], frame: Frame, name: string, from: string): TemplateFile | undefined {
  const { libraries, library } = frame.render
  return folders.length === 0 ? undefined : libraries.of(folders, library.extension).find(name, from)
}

/** A helper that needs another plugin, or an error that names the plugin. */
export function required<Helper>(helper: Helper | undefined, name: 'getUrl' | 'csrf'): Helper {
  if (helper !== undefined) return helper
  throw new TypeError(`${name} needs the plugin @fastify-flight/${name === 'csrf' ? 'session' : 'core'}`)
}

/** For a place that cannot wait. */
export function textOf(markup: Markup): string {
  if (typeof markup === 'string') return markup
  markup.catch(() => {})
  throw new TypeError('The template that is used here is async, and this place cannot wait for it')
}
