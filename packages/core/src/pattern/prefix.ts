import { parsePath } from './parse.js'
import { TextPattern, type Pattern } from './pattern.js'
import { RegExpPattern } from './regexp-pattern.js'
import { capturesOf, concat, WILDCARD, withoutTrailingSlashes, type Sequence } from './syntax.js'

/** What stands in front of a route's own path: its plugin's prefix, then its groups'. */
export interface Prefix {
  readonly source: string
  readonly nodes: Sequence
}

/** Reads a Fastify prefix such as `/orgs/:org(\d+)`. */
export function fromRadixPrefix(url: string): Prefix {
  const source = url
    .replace(/\/+$/, '')
    .replace(
      /::|:(\w+)(?:\(\^?((?:\\.|\([^)]*\)|[^()])*?)\$?\))?|[$()*+?@[\\\]^{|}]/g,
      (token, name?: string, expression?: string) => {
        if (name === undefined) return token === '::' ? ':' : `\\${token}`
        return expression === undefined ? `@${name}` : `@${name}:(${expression})`
      },
    )
  return { source, nodes: parsePath(source) }
}

/** Each part is parsed alone, so that a `|` or a bracket in a route cannot reach out of its group. */
export function extend(prefix: Prefix, source: string, start = 0): Prefix {
  const nodes = parsePath(source, start, capturesOf(prefix.nodes))
  const path = source.slice(start).trimEnd()
  if (prefix.source === '') return { source: path, nodes }
  return {
    source: prefix.source.replace(/\/+$/, '') + path.replace(/^\*/, '/*'),
    nodes: concat(withoutTrailingSlashes(prefix.nodes), nodes),
  }
}

export function compilePattern(prefix: Prefix, pattern: string | RegExp, start: number): Pattern {
  if (pattern instanceof RegExp) return new RegExpPattern(prefix.source + String(pattern), prefix.nodes, pattern)
  const { source, nodes } = extend(prefix, pattern, start)
  return new TextPattern(source, nodes)
}

/** A test of whether a URL lies under a Fastify prefix. */
export function prefixTest(prefix: string): (url: string) => boolean {
  if (prefix === '') return () => true
  const pattern = new TextPattern(prefix, [...fromRadixPrefix(prefix).nodes, WILDCARD])
  return (url) => pattern.match(url.split('?', 1)[0]!, false) !== undefined
}
