import { resolve } from 'node:path'
import type { Data, ViewEngine } from './engines/engine.js'
import { eta } from './engines/eta.js'
import { BadOption } from './errors.js'
import { isSafeName } from './files.js'

/** Options for `fastify.register(views, options)`. */
export interface ViewsOptions {
  /** The folder of templates. With the core, it is also the variable `flight.views.path`. Default: `./views`. */
  path?: string | undefined
  /** With the core, it is also the variable `flight.views.extension`. Default: the engine's, such as `.eta`. */
  extension?: string | undefined
  /** What pages are wrapped in. Default: `'layout'`, if that template exists. */
  layout?: string | false | undefined
  /** Default: `eta()`. */
  engine?: ViewEngine | undefined
  /** Variables for every template. */
  globals?: Data | undefined
  /** `false` reads the files anew for each render, so that edits show. Default: `true`. */
  cache?: boolean | undefined
  /** How deep layouts and partials may nest. Default: 64. */
  maxDepth?: number | undefined
}

export interface Settings {
  readonly path: string
  readonly extension: string
  readonly layout: string | false | undefined
  readonly engine: ViewEngine
  readonly globals: Data
  readonly cache: boolean
  readonly maxDepth: number
}

const RULES: Record<keyof ViewsOptions, readonly [test: (value: unknown) => boolean, expected: string]> = {
  path: [(value) => typeof value === 'string' && value !== '', 'the path of a folder'],
  extension: [(value) => typeof value === 'string' && /^[^/\\]*$/.test(value), "a file extension, such as '.html'"],
  layout: [(value) => value === false || isSafeName(value), 'the name of a template in the views folder, or false'],
  engine: [
    (value) =>
      typeof (value as ViewEngine | null)?.compile === 'function' &&
      typeof (value as ViewEngine).extension === 'string',
    'an adapter, such as handlebars()',
  ],
  globals: [(value) => typeof value === 'object' && value !== null, 'an object'],
  cache: [(value) => typeof value === 'boolean', 'true or false'],
  maxDepth: [(value) => Number.isInteger(value) && (value as number) > 0, 'a whole number above 0'],
}

export function readSettings(options: ViewsOptions): Settings {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, name))
      throw new BadOption(name, `does not exist. The options are ${Object.keys(RULES).join(', ')}`)
    const [test, expected] = RULES[name as keyof ViewsOptions]
    if (value !== undefined && !test(value)) throw new BadOption(name, `must be ${expected}`)
  }
  const {
    path = './views',
    engine = eta(),
    extension = engine.extension,
    layout,
    globals = {},
    cache = true,
    maxDepth = 64,
  } = options
  return { path: resolve(path), extension, layout, engine, globals, cache, maxDepth }
}
