import { resolve } from 'node:path'
import { LRUCache } from 'lru-cache'
import { Library } from './library.js'
import type { Settings } from './settings.js'

/** A library for each list of folders that is in use. A request may choose its own, so their number is bounded. */
export class Libraries {
  readonly #settings: Settings
  readonly #known = new LRUCache<string, Library>({ max: 100 })

  constructor(settings: Settings) {
    this.#settings = settings
  }

  of(folders: readonly string[], extension: string): Library {
    const key = [extension, ...folders].join('\0')
    let library = this.#known.get(key)
    if (library === undefined) {
      const { engine, cache } = this.#settings
      const absolute = new Set(folders.map((folder) => resolve(folder)))
      library = new Library([...absolute], extension.replace(/^(?=[^.])/, '.'), engine, cache)
      this.#known.set(key, library)
    }
    return library
  }
}
