import type { Constraints } from '../fastify/internals.js'
import { segmentEnd, unmask, type Path } from '../pattern/path.js'
import { serves, type Definition } from './definition.js'
import { canPassInPlace, endpointOf, type Endpoint } from './endpoint.js'
import type { Entry } from './table.js'

/** A route that matched, and what the path gave for its parameters. */
export interface Match {
  readonly entry: Entry
  readonly values: readonly (string | undefined)[]
  /** `undefined` if the pattern has no wildcard. */
  readonly splat: string | undefined
}

/** One request's way through the routes that may match its path. A pass takes it up where it stopped. */
export class Search {
  readonly path: Path
  /** The query string, without its `?`. */
  readonly query: string
  readonly constraints: Constraints | undefined
  /** How many matches `next` has given. */
  found = 0
  private readonly candidates: readonly Entry[]
  private readonly caseSensitive: boolean
  private index = 0
  private last: Definition | undefined = undefined

  constructor(
    path: Path,
    query: string,
    candidates: readonly Entry[],
    caseSensitive: boolean,
    constraints?: Constraints,
  ) {
    this.path = path
    this.query = query
    this.constraints = constraints
    this.candidates = candidates
    this.caseSensitive = caseSensitive
  }

  /** The next route that matches under the method; under any method if none is given. */
  next(method?: string): Match | undefined {
    while (this.index < this.candidates.length) {
      const entry = this.candidates[this.index++]!
      const { route, layout } = entry
      if (route === this.last || (method !== undefined && !serves(layout, method))) continue
      if (entry.meetsConstraints?.(this.constraints) === false) continue

      const byPosition = layout.positions !== undefined && !this.caseSensitive
      const match = byPosition ? this.byPosition(entry) : this.byExpression(entry)
      // An expression speaks for all forms of its route at once.
      if (match !== undefined || !byPosition) this.last = route
      if (match === undefined) continue
      this.found++
      return match
    }
    return undefined
  }

  restarted(): Search {
    return new Search(this.path, this.query, this.candidates, this.caseSensitive, this.constraints)
  }

  /** Every match, from the first, without moving this search on. */
  all(method?: string): Match[] {
    const again = this.restarted()
    const matches: Match[] = []
    for (let match = again.next(method); match; match = again.next(method)) matches.push(match)
    return matches
  }

  /** The matches that a pass could still reach, among the entries that `wanted` picks. */
  later(method: string, wanted: (entry: Entry) => boolean): Match[] {
    if (this.index === this.candidates.length) return []
    const entries = this.candidates
      .slice(this.index)
      .filter((entry) => entry.route !== this.last && serves(entry.route, method) && wanted(entry))
    return new Search(this.path, this.query, entries, this.caseSensitive, this.constraints).all(method)
  }

  /** Whether a later route may match, which a pass from this endpoint could reach only through Fastify's stages. */
  mayPassThroughHooks(from: Endpoint, method: string): boolean {
    for (let index = this.index; index < this.candidates.length; index++) {
      const entry = this.candidates[index]!
      if (entry.route === this.last || !serves(entry.route, method)) continue
      if (!canPassInPlace(from, endpointOf(entry, method))) return true
    }
    return false
  }

  /** The table has matched the literals, so only the parameters are left to cut out. */
  private byPosition(entry: Entry): Match | undefined {
    const { path } = this
    const { places, count } = entry.layout
    const positions = entry.layout.positions!
    // Made at its final size: an array that grows reserves several times the memory.
    // oxlint-disable-next-line unicorn/no-new-array
    const values = new Array<string | undefined>(count)
    for (let depth = 0, start = 0, index = 0; index < positions.length; depth++) {
      const stop = segmentEnd(path, start)
      if (depth === positions[index]) {
        if (stop === start + 1) return undefined
        const value = path.text.slice(start + 1, stop)
        values[places[index++]!] = path.masked ? unmask(value) : value
      }
      start = stop
    }
    return { entry, values, splat: undefined }
  }

  private byExpression(first: Entry): Match | undefined {
    const { pattern } = first.route
    const { text } = this.path
    const found = this.caseSensitive ? pattern.match(text, true) : pattern.matchRest(text)
    if (found === undefined) return undefined

    const entry = pattern.shapes.length === 1 ? first : this.formWith(first, found.values)
    if (!this.path.masked) return { entry, values: found.values, splat: found.splat }
    return {
      entry,
      values: found.values.map((value) => value && unmask(value)),
      splat: found.splat && unmask(found.splat),
    }
  }

  /** The form of the route that has just the parameters that were found. */
  private formWith(first: Entry, values: readonly (string | undefined)[]): Entry {
    const { route } = first
    for (let index = this.index - 1; this.candidates[index]?.route === route; index++) {
      const entry = this.candidates[index]!
      if (hasJust(entry.layout.places, values)) return entry
    }
    return first
  }
}

function hasJust(places: readonly number[], values: Match['values']): boolean {
  let present = 0
  for (const value of values) if (value !== undefined) present++
  for (const place of places) if (values[place] === undefined) return false
  return present === places.length
}

/** The object for `request.params`. It is not `ctx.params`, since a schema may coerce it. */
export function requestParamsOf(match: Match): object {
  const params = match.entry.layout.formParams(match.values)
  if (match.splat !== undefined) params['*'] = match.splat
  return params
}
