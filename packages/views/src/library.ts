import { dirname, join, relative, sep } from 'node:path'
import { LRUCache } from 'lru-cache'
import type { ViewEngine } from './engines/engine.js'
import { BadName, NotFound } from './errors.js'
import { isFile, readTemplate } from './files.js'
import { isSafeName, pathOfPage, pathsFrom } from './names.js'
import { TemplateFile } from './template-file.js'

/** Names may come from requests, and one file has endless spellings, so the caches are bounded. */
const MAX_FILES = 2000
const MAX_NAMES = 10_000

/** Stands in the place of the asking template's path when the application gives the name. */
const APPLICATION = ''

/** The templates of a list of folders. The first folder that has a template gives it. */
export class Library {
  readonly folders: readonly string[]
  readonly extension: string
  readonly #engine: ViewEngine
  readonly #files: LRUCache<string, TemplateFile> | undefined
  /** For each asking template, what its names have led to. `null` is a name that led nowhere. */
  readonly #names = new Map<string, Map<string, TemplateFile | null>>()
  #nameCount = 0

  constructor(folders: readonly string[], extension: string, engine: ViewEngine, cache: boolean) {
    this.folders = folders
    this.extension = extension
    this.#engine = engine
    this.#files = cache ? new LRUCache({ max: MAX_FILES }) : undefined
  }

  /** `from` is the path of the template that uses the name. */
  load(name: string, from = APPLICATION): TemplateFile {
    const file = this.#names.get(from)?.get(name) ?? this.#lookUp(name, from)
    if (file !== undefined) return file
    // A leading slash stands for the views folder, so a full path of the machine finds nothing.
    if (name.startsWith('/')) throw new BadName(name)
    throw new NotFound(this.#candidates(name, from).join(' or '))
  }

  /** For a template that may be absent. With the cache, one that was absent once is not looked for again. */
  find(name: string, from = APPLICATION): TemplateFile | undefined {
    const known = this.#names.get(from)?.get(name)
    return known === undefined ? this.#lookUp(name, from) : (known ?? undefined)
  }

  exists(name: string): boolean {
    return isSafeName(name) && this.#candidates(name, APPLICATION).some(isFile)
  }

  /** A file's path from the innermost of the folders that it lies in, or its full path if it lies in none. */
  nameOf(path: string): string {
    const names = this.folders.map((folder) => relative(folder, path)).filter(isSafeName)
    return names.toSorted((a, b) => a.length - b.length)[0]?.replaceAll(sep, '/') ?? path
  }

  #candidates(name: string, from: string): string[] {
    const paths =
      from === APPLICATION
        ? [pathOfPage(name, this.extension)]
        : pathsFrom(this.#subfolderOf(from), name, this.extension)
    return paths.flatMap((path) => this.folders.map((folder) => join(folder, path)))
  }

  #subfolderOf(path: string): string {
    const name = this.nameOf(path)
    return isSafeName(name) ? dirname(name) : '.'
  }

  #lookUp(name: string, from: string): TemplateFile | undefined {
    const path = this.#candidates(name, from).find((candidate) => this.#files?.has(candidate) || isFile(candidate))
    const file = path === undefined ? undefined : this.#read(path)
    if (this.#files !== undefined) this.#remember(name, from, file ?? null)
    return file
  }

  #read(path: string): TemplateFile {
    let file = this.#files?.get(path)
    if (file === undefined) {
      file = new TemplateFile(path, readTemplate(path), this.#engine)
      if (this.#files?.size === MAX_FILES) this.#forgetNames()
      this.#files?.set(path, file)
    }
    return file
  }

  #remember(name: string, from: string, file: TemplateFile | null): void {
    if (++this.#nameCount > MAX_NAMES) this.#forgetNames()
    const names = this.#names.get(from) ?? new Map<string, TemplateFile | null>()
    this.#names.set(from, names.set(name, file))
  }

  #forgetNames(): void {
    this.#names.clear()
    this.#nameCount = 0
  }
}
