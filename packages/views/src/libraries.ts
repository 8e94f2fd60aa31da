import { resolve } from 'node:path'
import { LRUCache } from 'lru-cache'
import { BadOption } from './errors.js'
import { Library } from './library.js'
import type { Flight } from './neighbours.js'
import type { Settings } from './settings.js'

export const PATH_VARIABLE = 'flight.views.path'
export const EXTENSION_VARIABLE = 'flight.views.extension'

/** A library for each folder that is in use: a request may choose its own through the core's variables. */
export class Libraries {
  readonly #settings: Settings
  readonly #usual: Library
  readonly #others = new LRUCache<string, Library>({ max: 100 })

  constructor(settings: Settings) {
    this.#settings = settings
    this.#usual = this.#create(settings.path, settings.extension)
  }

  choose(flight: Flight | undefined): Library {
    const path = flight?.get(PATH_VARIABLE) ?? this.#settings.path
    const extension = flight?.get(EXTENSION_VARIABLE) ?? this.#settings.extension
    if (path === this.#settings.path && extension === this.#settings.extension) return this.#usual
    if (typeof path !== 'string') throw new BadOption(PATH_VARIABLE, 'must be the path of a folder')
    if (typeof extension !== 'string') throw new BadOption(EXTENSION_VARIABLE, 'must be a file extension')

    const key = `${extension}/${path}`
    let library = this.#others.get(key)
    if (library === undefined) this.#others.set(key, (library = this.#create(path, extension)))
    return library
  }

  #create(path: string, extension: string): Library {
    const { engine, cache } = this.#settings
    return new Library({ path: resolve(path), extension: extension.replace(/^(?=[^.])/, '.') }, engine, cache)
  }
}
