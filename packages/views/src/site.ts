import { resolve } from 'node:path'
import type { FastifyInstance } from 'fastify'
import type { Data } from './engines/engine.js'
import { BadOption, NoFolder } from './errors.js'
import { isFolder } from './files.js'
import type { Layout } from './layouts.js'
import { Libraries } from './libraries.js'
import type { Library } from './library.js'
import { merge } from './merge.js'
import { engineOf, EXTENSION_VARIABLE, PATH_VARIABLE, type Flight } from './neighbours.js'
import { checkScopeOptions, isPath, type ScopeOptions, type Settings } from './settings.js'

/** What holds for every request in one Fastify scope. */
export interface Scope {
  /** `undefined` for the default. */
  readonly layout: Layout | undefined
  /** The `globals` of the options and of `configure`. */
  readonly globals: Data
  /** Those, and what has been set on `fastify.views`. */
  readonly variables: Data
  /** The folders from `configure`, innermost first. */
  readonly ownFolders: readonly string[]
  readonly library: Library
}

interface Configuration {
  readonly layout?: Layout | undefined
  readonly globals: Data
  readonly folders: readonly string[]
}

/** One registration of the plugin: its settings, and what each scope has changed of them. */
export class Site {
  readonly settings: Settings
  readonly libraries: Libraries
  readonly #fastify: FastifyInstance
  readonly #configurations = new Map<FastifyInstance, Configuration>()
  /** Worked out on first use, and again after any change. */
  #scopes = new WeakMap<FastifyInstance, Scope>()
  #layout: Layout | undefined
  #globals: Data
  #variables: Data
  #hasStarted = false

  constructor(fastify: FastifyInstance, settings: Settings) {
    this.settings = settings
    this.libraries = new Libraries(settings)
    this.#fastify = fastify
    this.#layout = settings.layout
    this.#globals = settings.globals
    this.#variables = merge(settings.globals, undefined)
  }

  scopeOf(fastify: FastifyInstance): Scope {
    let scope = this.#scopes.get(fastify)
    if (scope === undefined) this.#scopes.set(fastify, (scope = this.#workOut(fastify)))
    return scope
  }

  /** The scope's library, unless the core's variables name other folders or another extension. */
  libraryOf(scope: Scope, flight: Flight | undefined): Library {
    const path = flight?.get(PATH_VARIABLE) ?? this.settings.path
    const extension = flight?.get(EXTENSION_VARIABLE) ?? this.settings.extension
    if (path === this.settings.path && extension === this.settings.extension) return scope.library
    if (!isPath(path)) throw new BadOption(PATH_VARIABLE, 'must be the path of a folder, or a list of them')
    if (typeof extension !== 'string') throw new BadOption(EXTENSION_VARIABLE, 'must be a file extension')
    return this.libraries.of(scope.ownFolders.concat(path), extension)
  }

  /** Changes the variables of all scopes. */
  changeVariables(change: (variables: Data, globals: Data) => Data): void {
    this.#variables = change(this.#variables, this.#globals)
    this.#scopes = new WeakMap()
  }

  /** Changes the layout of all scopes that have none of their own. */
  setLayout(layout: Layout): void {
    this.#layout = layout
    this.#scopes = new WeakMap()
  }

  configure(fastify: FastifyInstance, options: ScopeOptions): void {
    checkScopeOptions(options)
    const earlier = this.#configurations.get(fastify) ?? { globals: {}, folders: [] }
    const folders = [...[options.path ?? []].flat().map((folder) => resolve(folder)), ...earlier.folders]
    if (fastify === this.#fastify) {
      // The plugin's own scope is the one that `set` and `layout` change, so there the later call wins.
      this.#layout = options.layout ?? this.#layout
      this.#globals = merge(this.#globals, options.globals)
      this.#variables = merge(this.#variables, options.globals)
    }
    const globals = merge(earlier.globals, options.globals)
    this.#configurations.set(fastify, { layout: options.layout ?? earlier.layout, globals, folders })
    this.#scopes = new WeakMap()
    if (this.#hasStarted) this.#check(fastify)
  }

  /** Names each folder and layout that is missing. One from a list or from `configure` stops the start. */
  start(): void {
    this.#hasStarted = true
    for (const fastify of this.#configurations.keys()) this.#check(fastify)
    if (typeof this.settings.path !== 'string') requireFolders(this.settings.path)

    // The rest is only a warning: an application may make its folder later, or choose another for each request.
    const library = this.libraryOf(this.scopeOf(this.#fastify), engineOf(this.#fastify))
    const isUnnamed = this.settings.isDefaultPath && library.folders.includes(this.settings.path as string)
    try {
      // An application whose scopes bring their own folders has no need of the default one.
      if (!isUnnamed || ![...this.#configurations.values()].some(({ folders }) => folders.length > 0))
        requireFolders(library.folders)
      if (typeof this.#layout === 'string') library.load(this.#layout)
    } catch (error) {
      const { message, code } = error as Error & { code: string }
      const { log } = this.#fastify
      log.warn(message)
      // Fastify has no logger unless it is asked for one.
      if (log.level === undefined && !isUnnamed) process.emitWarning(message, { code })
    }
  }

  #check(fastify: FastifyInstance): void {
    const { folders, layout } = this.#configurations.get(fastify)!
    requireFolders(folders)
    if (typeof layout === 'string') this.libraryOf(this.scopeOf(fastify), engineOf(fastify)).load(layout)
  }

  #workOut(fastify: FastifyInstance): Scope {
    // Fastify makes a scope by inheriting from its parent.
    const chain: Configuration[] = []
    for (let scope = fastify; scope !== null; scope = Object.getPrototypeOf(scope) as FastifyInstance) {
      const configuration = this.#configurations.get(scope)
      if (configuration !== undefined) chain.push(configuration)
    }
    const inner = chain.filter((configuration) => configuration !== this.#configurations.get(this.#fastify))
    const over = (data: Data): Data => inner.reduceRight((all, { globals }) => merge(all, globals), data)
    const ownFolders = chain.flatMap(({ folders }) => folders)
    return {
      layout: inner.find(({ layout }) => layout !== undefined)?.layout ?? this.#layout,
      globals: over(this.#globals),
      variables: over(this.#variables),
      ownFolders,
      library: this.libraries.of(ownFolders.concat(this.settings.path), this.settings.extension),
    }
  }
}

function requireFolders(folders: readonly string[]): void {
  const missing = folders.find((folder) => !isFolder(folder))
  if (missing !== undefined) throw new NoFolder(missing)
}
