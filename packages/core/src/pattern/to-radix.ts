import { unmask } from './path.js'
import type { Node, Sequence } from './syntax.js'

/** The URL under which Fastify knows one form of a pattern: `/users/@id:[0-9]+` is `/users/:id`. */
export function toRadixUrl(segments: readonly Sequence[]): string {
  let unnamed = 0
  const parts = segments.map((segment, position) => {
    const nodes = segment.filter((node) => node.kind !== 'assertion')
    return nodes.reduce((url, node, index) => {
      if (node.kind === 'text') return url + escapeText(node.text)
      const next = nodes[index + 1]
      if (node.kind === 'wildcard' && next === undefined && position === segments.length - 1) return `${url}*`
      if (isUnnamed(node) && isUnnamed(next)) return url

      const name = node.kind === 'param' ? node.name : `param${++unnamed}`
      // Fastify ends a name only at "-", "." or an expression.
      const endsName = next === undefined || (next.kind === 'text' && /^[-.]/.test(next.text))
      return `${url}:${name}${endsName ? '' : '(.+)'}`
    }, '')
  })
  return `/${parts.join('/')}`
}

function isUnnamed(node: Node | undefined): boolean {
  return node !== undefined && node.kind !== 'text' && node.kind !== 'param'
}

function escapeText(text: string): string {
  return unmask(text).replace(/[:/*?()]/g, (char) =>
    char === ':' ? '::' : `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  )
}
