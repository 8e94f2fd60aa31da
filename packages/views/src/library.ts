import { LRUCache } from 'lru-cache'
import type { Data, Helpers, Markup, Template, ViewEngine } from './engines/engine.js'
import { TemplateFailed } from './errors.js'
import { fileOf, isFile, readTemplate, type Folder } from './files.js'

/** A compiled template, whose errors name its file and line. */
export interface Loaded {
  readonly file: string
  readonly render: Template
}

/** Names may come from requests, and one file has endless spellings, so the caches are bounded. */
const MAX_NAMES = 2000

/** The templates of one folder. */
export class Library {
  readonly folder: Folder
  readonly #engine: ViewEngine
  readonly #loaded: LRUCache<string, Loaded> | undefined
  #hasDefaultLayout: boolean | undefined

  constructor(folder: Folder, engine: ViewEngine, cache: boolean) {
    this.folder = folder
    this.#engine = engine
    this.#loaded = cache ? new LRUCache({ max: MAX_NAMES }) : undefined
  }

  get defaultLayout(): string | false {
    if (this.#loaded === undefined || this.#hasDefaultLayout === undefined)
      this.#hasDefaultLayout = isFile(fileOf(this.folder, 'layout'))
    return this.#hasDefaultLayout && 'layout'
  }

  load(name: string): Loaded {
    let loaded = this.#loaded?.get(name)
    if (loaded === undefined) {
      loaded = this.#compile(fileOf(this.folder, name))
      this.#loaded?.set(name, loaded)
    }
    return loaded
  }

  #compile(file: string): Loaded {
    const source = readTemplate(file)
    const fail = (error: unknown): never => {
      throw located(error, file)
    }
    let template: Template
    try {
      template = this.#engine.compile(source, file)
    } catch (error) {
      fail(error)
    }

    function render(data: Data, helpers: Helpers): Markup {
      try {
        const markup = template(data, helpers)
        return typeof markup === 'string' ? markup : Promise.resolve(markup).catch(fail)
      } catch (error) {
        return fail(error)
      }
    }
    return { file, render }
  }
}

/** The innermost template is the one to name, so an error that has its place already passes through the outer ones. */
function located(error: unknown, file: string): unknown {
  const { line, message, cause } = Object(error) as { line?: unknown; message?: unknown; cause?: unknown }
  const place = typeof line === 'number' ? `${file}:${line}` : file
  for (const inner of [error, cause]) {
    if (inner instanceof TemplateFailed) return inner
    const { code } = Object(inner) as { code?: unknown }
    if (typeof code === 'string' && code.startsWith('FLIGHT_VIEW_')) {
      return Object.assign(new TemplateFailed(place, (inner as Error).message), { code })
    }
  }
  return new TemplateFailed(place, typeof message === 'string' ? message : String(error), { cause: cause ?? error })
}
