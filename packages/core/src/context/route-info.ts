import type { Params } from '../pattern/params.js'
import type { Exchange } from '../exchange/exchange.js'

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

const UNMATCHED: RouteInfo = Object.freeze({
  pattern: '',
  methods: [],
  params: {},
  regex: /(?!)/,
  splat: '',
  alias: undefined,
})

export function paramsOf(exchange: Exchange): Params {
  const { match } = exchange
  return (exchange.params ??= match?.entry.allParams(match.values) ?? {})
}

export function routeInfoOf(exchange: Exchange): RouteInfo {
  if (exchange.match === undefined) return UNMATCHED
  const { route } = exchange.match.entry
  return (exchange.routeInfo ??= {
    pattern: route.pattern.source,
    methods: [...(route.methods ?? ['*'])],
    params: paramsOf(exchange),
    regex: route.pattern.regex(exchange.shared.variables.settings.caseSensitive),
    splat: exchange.match.splat ?? '',
    alias: route.alias,
  })
}
