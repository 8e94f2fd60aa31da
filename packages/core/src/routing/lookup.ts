import type { Constraints, Find, Handle, RadixRouter, RouteContext } from '../fastify/internals.js'
import { pathOf, readPath, type Path } from '../pattern/path.js'
import type { Settings } from '../base/settings.js'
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
  readonly #router: RadixRouter
  readonly #find: Find
  readonly #settings: Settings
  readonly #nativeMethods: ReadonlySet<string>
  /** A native route's ranks, or `null` if no Flight route could take a request from it. */
  readonly #contests = new Map<RouteContext, readonly number[] | null>()

  /** @param find The router's own lookup, which finds native routes only. */
  constructor(table: RouteTable, router: RadixRouter, find: Find, settings: Settings, nativeMethods: Iterable<string>) {
    this.#table = table
    this.#router = router
    this.#find = find
    this.#settings = settings
    this.#nativeMethods = new Set(nativeMethods)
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
  rival(method: string, url: string, constraints: Constraints | undefined): Handle | null | undefined {
    const any = this.#nativeMethods.size > 0 && this.#nativeMethods.has(method)
    return any ? this.#find(method, url, constraints) : undefined
  }

  /** Whether the native route keeps every request that it matches, so that the Flight routes need no search. */
  isUncontested(native: RouteContext): boolean {
    return this.#contestOf(native) === null
  }

  /** Whether the native route takes the request from the Flight routes that match it. */
  prevails(native: RouteContext, method: string, search: Search, first: Match): boolean {
    const ranks = this.#contestOf(native)
    if (ranks === null) return true
    return !outranks(first.entry.shape, ranks) && !search.all(method).some(({ entry }) => outranks(entry.shape, ranks))
  }

  /** What the router would answer if it held no Flight routes. */
  native(method: string, url: string, constraints: Constraints | undefined, rival?: Handle | null): Handle | null {
    const handle = rival === undefined ? this.#find(method, url, constraints) : rival
    if (handle === null || handle.store !== null) return handle

    // The router refuses an overlong parameter on any branch, ours too. That stands only if a native route is there.
    const path = url.slice(0, this.#pathEnd(url))
    if (!path.startsWith('/') || readPath(path) === undefined) return handle
    const limit = this.#router.maxParamLength
    const shortened = path.replace(/[^/]+/g, (segment) =>
      segment.length > limit ? segment.replaceAll('%', '').slice(0, limit) : segment,
    )
    return this.#find(method, shortened, constraints) && handle
  }

  /** The methods under which a native route other than a wildcard has this URL. */
  nativeMethodsAt(url: string, constraints: Constraints | undefined): string[] {
    return [...this.#nativeMethods].filter(
      (method) => this.#find(method, url, constraints)?.store?.config.url?.endsWith('*') === false,
    )
  }

  /** Worked out on a route's first request: at start-up, it would take a pass over the table for each native route. */
  #contestOf(native: RouteContext): readonly number[] | null {
    const known = this.#contests.get(native)
    if (known !== undefined) return known
    const url = native.config.url!
    const ranks = ranksOf(url)
    const overlaps = overlapTest(url)
    const contest = this.#table.entries.some(({ shape }) => outranks(shape, ranks) && overlaps(shape)) ? ranks : null
    this.#contests.set(native, contest)
    return contest
  }

  #read(target: string): Path | undefined {
    const raw = target.startsWith('/') ? target : target.replace(/^https?:\/\/[^/]*\/?/i, '/')
    if (!raw.startsWith('/')) return undefined
    return readPath(this.#router.ignoreDuplicateSlashes ? raw.replace(/\/{2,}/g, '/') : raw)
  }

  #pathEnd(url: string): number {
    const end = earlier(url.indexOf('#'), earlier(url.indexOf('?'), url.length))
    return this.#router.useSemicolonDelimiter ? earlier(url.indexOf(';'), end) : end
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
