import type { Params } from '../pattern/params.js'
import type { Match } from './search.js'

/** `ctx.route`: the route that matched, and how. */
export interface RouteInfo<RouteParams = Params> {
  /** The path pattern, with its plugin's and groups' prefixes. */
  readonly pattern: string
  /** As declared; `['*']` for all. */
  readonly methods: readonly string[]
  readonly params: RouteParams
  /** The pattern as a regular expression. */
  readonly regex: RegExp
  /** What the last wildcard matched. */
  readonly splat: string
  readonly alias: string | undefined
}

export const UNMATCHED: RouteInfo = Object.freeze({
  pattern: '',
  methods: [],
  params: {},
  regex: /(?!)/,
  splat: '',
  alias: undefined,
})

export function describeMatch({ entry: { route }, splat }: Match, params: Params, caseSensitive: boolean): RouteInfo {
  return {
    pattern: route.pattern.source,
    methods: [...(route.methods ?? ['*'])],
    params,
    regex: route.pattern.regex(caseSensitive),
    splat: splat ?? '',
    alias: route.alias,
  }
}
