import { withoutBody } from '../fastify/head.js'
import type { Constraints, Handle } from '../fastify/internals.js'
import { unmask, type Path } from '../pattern/path.js'
import { serves, type Definition } from './definition.js'
import { isBodyless, type Endpoint } from './mount.js'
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
      const { route } = entry
      if (route === this.last || (method !== undefined && !serves(route, method))) continue
      if (route.meetsConstraints?.(this.constraints) === false) continue

      const byPosition = route.pattern.plain && !this.caseSensitive
      const match = byPosition ? this.byPosition(entry) : this.byExpression(entry)
      // An expression speaks for all forms of its route at once.
      if (match !== undefined || !byPosition) this.last = route
      if (match !== undefined) return match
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

  private byPosition(entry: Entry): Match | undefined {
    const { shape } = entry
    const { segments, masked } = this.path
    if (shape.steps.length !== segments.length) return undefined

    const values = shape.positions!.map((position) => (masked ? unmask(segments[position]!) : segments[position]!))
    if (values.includes('')) return undefined
    const { names } = entry.route.pattern
    const complete = values.length === names.length
    return {
      entry,
      values: complete ? values : names.map((name) => values[shape.names.indexOf(name)]),
      splat: undefined,
    }
  }

  private byExpression(first: Entry): Match | undefined {
    const { pattern } = first.route
    const found = pattern.match(this.path.text, this.caseSensitive)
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
      if (route.pattern.names.every((name, at) => entry.shape.names.includes(name) === (values[at] !== undefined)))
        return entry
    }
    return first
  }
}

export function endpointOf({ entry }: Match, method: string): Endpoint {
  return isBodyless(method) ? entry.bodyless : entry.endpoint
}

/** What Fastify needs to run the match. The parameters are an object of their own, since a schema may coerce them. */
export function handleOf(match: Match, method: string, searchParams: unknown): Handle {
  const { enter, context } = endpointOf(match, method)
  const params = match.entry.formParams(match.values)
  if (match.splat !== undefined) params['*'] = match.splat
  return { handler: enter, store: method === 'HEAD' ? withoutBody(context) : context, params, searchParams }
}
