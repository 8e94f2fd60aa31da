import type { Node, Sequence } from './syntax.js'

const ANY: Node = { kind: 'set', source: '.' }
const SLASH: Node = { kind: 'text', text: '/' }

/** A wildcard in plainer nodes. At the end it takes all that is left; elsewhere, as little as it can. */
export function spellWildcard(last: boolean): Node {
  const tail: Node = {
    kind: 'param',
    name: '*',
    body: [{ kind: 'repeat', node: ANY, min: 0, max: Infinity, lazy: !last }],
  }
  const optional: Node = { kind: 'choice', branches: [[SLASH, tail]] }
  return { kind: 'repeat', node: optional, min: 0, max: 1, lazy: !last }
}

/** Regular expression source, for the flags `su`. Parameters and wildcards are its only capturing groups. */
export function toSource(nodes: Sequence, atEnd = false): string {
  return nodes.map((node, index) => nodeSource(node, atEnd && index === nodes.length - 1)).join('')
}

function nodeSource(node: Node, last: boolean): string {
  switch (node.kind) {
    case 'text':
      return node.text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
    case 'set':
    case 'assertion':
      return node.source
    case 'choice':
      return `(?:${node.branches.map((branch) => toSource(branch, last)).join('|')})`
    case 'repeat':
      return nodeSource(node.node, last && node.max === 1) + quantifier(node.min, node.max) + (node.lazy ? '?' : '')
    case 'param':
      return `(${toSource(node.body)})`
    case 'wildcard':
      return nodeSource(spellWildcard(last), false)
  }
}

function quantifier(min: number, max: number): string {
  if (max === Infinity) return ['*', '+'][min] ?? `{${min},}`
  if (min === max) return `{${min}}`
  return min === 0 && max === 1 ? '?' : `{${min},${max}}`
}
