import { resolve } from 'node:path'
import type { Data, ViewEngine } from './engines/engine.js'
import { eta } from './engines/eta.js'
import { BadOption } from './errors.js'
import { isSafeName } from './names.js'

/** Options for `fastify.register(views, options)`. */
export interface ViewsOptions {
  /**
   * The folder of templates, or a list in which the first folder that has a template gives it. With the core, it is
   * also the variable `flight.views.path`. Default: `./views`.
   */
  path?: string | readonly string[] | undefined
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
  /** As in Flight, a render's data stay for that request's later renders. Default: `false`. */
  preserveVars?: boolean | undefined
}

/** Options for `fastify.views.configure`, which hold for one Fastify scope and its children. */
export interface ScopeOptions {
  /** What pages are wrapped in; `false` for nothing. */
  layout?: string | false | undefined
  /** Variables for every template, over those of the outer scopes. */
  globals?: Data | undefined
  /** Folders that are searched before those of the outer scopes. */
  path?: string | readonly string[] | undefined
}

export interface Settings {
  readonly path: string | readonly string[]
  readonly isDefaultPath: boolean
  readonly extension: string
  readonly layout: string | false | undefined
  readonly engine: ViewEngine
  readonly globals: Data
  readonly cache: boolean
  readonly maxDepth: number
  readonly preserveVars: boolean
}

const RULES: Record<keyof ViewsOptions, readonly [test: (value: unknown) => boolean, expected: string]> = {
  path: [isPath, 'the path of a folder, or a list of them'],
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
  preserveVars: [(value) => typeof value === 'boolean', 'true or false'],
}

export function isPath(value: unknown): value is string | readonly string[] {
  const folders: unknown[] = [value].flat()
  return folders.length > 0 && folders.every((folder) => typeof folder === 'string' && folder !== '')
}

function check(options: object, known: readonly string[]): void {
  for (const [name, value] of Object.entries(options)) {
    if (!known.includes(name)) throw new BadOption(name, `does not exist. The options are ${known.join(', ')}`)
    const [test, expected] = RULES[name as keyof ViewsOptions]
    if (value !== undefined && !test(value)) throw new BadOption(name, `must be ${expected}`)
  }
}

export function checkScopeOptions(options: ScopeOptions): void {
  if (typeof options !== 'object' || options === null) throw new BadOption('configure', 'takes an object')
  check(options, ['layout', 'globals', 'path'])
}

export function readSettings(options: ViewsOptions): Settings {
  check(options, Object.keys(RULES))
  const {
    path = './views',
    engine = eta(),
    extension = engine.extension,
    layout,
    globals = {},
    cache = true,
    maxDepth = 64,
    preserveVars = false,
  } = options
  return {
    path: typeof path === 'string' ? resolve(path) : Object.freeze(path.map((folder) => resolve(folder))),
    isDefaultPath: options.path === undefined,
    extension,
    layout,
    engine,
    globals,
    cache,
    maxDepth,
    preserveVars,
  }
}
