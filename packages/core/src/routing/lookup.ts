import type { Settings } from '../base/settings.js'
import type { Constraints, Handle } from '../fastify/internals.js'
import { declaredUrlOf, type ServerRouter } from '../fastify/router.js'
import { pathOf, readPath, type Path } from '../pattern/path.js'
import { outranks, overlapTest, ranksOf } from './precedence.js'
import { Search, type Match } from './search.js'
import type { RouteTable } from './table.js'

const HASH = 35
const PERCENT = 37
const SLASH = 47
const SEMICOLON = 59
const QUESTION_MARK = 63

/** Finds the Flight routes for a URL, and settles between them and the native routes. */
export class Lookup {
  readonly #table: RouteTable
  readonly #router: ServerRouter
  readonly #settings: Settings
  readonly #nativeMethods: ReadonlySet<string>
  /** By a native route's URL: its ranks, or `null` if no Flight route could take a request from it. */
  readonly #nativeRanks = new Map<string, readonly number[] | null>()

  constructor(table: RouteTable, router: ServerRouter, settings: Settings) {
    this.#table = table
    this.#router = router
    this.#settings = settings
    this.#nativeMethods = new Set(router.nativeRoutes().map(({ method }) => method))
  }

  /** `undefined` if no Flight route can match, which includes a path that is too long or badly encoded. */
  search(url: string, constraints: Constraints | undefined): Search | undefined {
    const plain = plainPathEnd(url)
    const end = plain === -1 ? this.#pathEnd(url) : plain
    if (end > this.#settings.limits.pathLength) return undefined
    const target = end === url.length ? url : url.slice(0, end)
    const path = plain === -1 ? this.#read(target) : pathOf(target, false)
    if (path === undefined) return undefined

    const candidates = this.#table.candidates(path)
    if (candidates.length === 0) return undefined
    const query = end === url.length ? '' : url.slice(end + 1)
    return new Search(path, query, candidates, this.#settings.caseSensitive, constraints)
  }

  isTooLong(url: string): boolean {
    const limit = this.#settings.limits.pathLength
    return url.length > limit && this.#pathEnd(url) > limit
  }

  /** The router's own answer; `undefined` if it has no native route for the method, and so need not be asked yet. */
  nativeMatch(method: string, url: string, constraints: Constraints | undefined): Handle | null | undefined {
    const any = this.#nativeMethods.size > 0 && this.#nativeMethods.has(method)
    return any ? this.#router.findNative(method, url, constraints) : undefined
  }

  /** Whether the native route keeps every request that it matches, so that the Flight routes need no search. */
  alwaysWins(nativeUrl: string): boolean {
    return this.#ranksIfOverlapped(nativeUrl) === null
  }

  /** Whether the native route takes the request from the Flight routes that match it. */
  wins(nativeUrl: string, method: string, search: Search, first: Match): boolean {
    const ranks = this.#ranksIfOverlapped(nativeUrl)
    if (ranks === null) return true
    return !outranks(first.entry.shape, ranks) && !search.all(method).some(({ entry }) => outranks(entry.shape, ranks))
  }

  /** Whether a native route has this URL. A wildcard does not count, since it is a plugin's fallback. */
  isNative(method: string, url: string, constraints: Constraints | undefined): boolean {
    return declaredUrlOf(this.nativeMatch(method, url, constraints))?.endsWith('*') === false
  }

  nativeMethodsAt(url: string, constraints: Constraints | undefined): string[] {
    return [...this.#nativeMethods].filter((method) => this.isNative(method, url, constraints))
  }

  /** Worked out on a route's first request: at start-up, it would take a pass over the table for each native route. */
  #ranksIfOverlapped(nativeUrl: string): readonly number[] | null {
    const known = this.#nativeRanks.get(nativeUrl)
    if (known !== undefined) return known
    const ranks = ranksOf(nativeUrl)
    const overlaps = overlapTest(nativeUrl)
    const found = this.#table.entries.some(({ shape }) => outranks(shape, ranks) && overlaps(shape)) ? ranks : null
    this.#nativeRanks.set(nativeUrl, found)
    return found
  }

  #read(target: string): Path | undefined {
    const raw = target.startsWith('/') ? target : target.replace(/^https?:\/\/[^/]*\/?/i, '/')
    if (!raw.startsWith('/')) return undefined
    return readPath(this.#router.ignoresDuplicateSlashes ? raw.replace(/\/{2,}/g, '/') : raw)
  }

  #pathEnd(url: string): number {
    const end = earlier(url.indexOf('#'), earlier(url.indexOf('?'), url.length))
    return this.#router.endsPathAtSemicolon ? earlier(url.indexOf(';'), end) : end
  }
}

/** Where the path ends, or -1 if it may have something to decode or tidy. */
function plainPathEnd(url: string): number {
  if (url.charCodeAt(0) !== SLASH) return -1
  for (let index = 1, previous = SLASH; index < url.length; index++) {
    const code = url.charCodeAt(index)
    if (code === QUESTION_MARK) return index
    if (code === PERCENT || code === HASH || code === SEMICOLON || (code === SLASH && previous === SLASH)) return -1
    previous = code
  }
  return url.length
}

function earlier(index: number, end: number): number {
  return index !== -1 && index < end ? index : end
}
