/** One piece of a parsed pattern. Text is decoded and masked, as paths are. */
export type Node =
  | { readonly kind: 'text'; readonly text: string }
  /** One character of a class, as regular expression source. */
  | { readonly kind: 'set'; readonly source: string }
  /** A test that consumes nothing: `$`, `\b`, a lookaround. */
  | { readonly kind: 'assertion'; readonly source: string }
  | { readonly kind: 'choice'; readonly branches: readonly Sequence[] }
  | { readonly kind: 'repeat'; readonly node: Node; readonly min: number; readonly max: number; readonly lazy: boolean }
  | Param
  | { readonly kind: 'wildcard' }

export interface Param {
  readonly kind: 'param'
  readonly name: string
  readonly body: Sequence
}

export type Sequence = readonly Node[]

/** The body of a parameter without an expression. It is shared, so `===` recognises it. */
export const SEGMENT: Sequence = [
  { kind: 'repeat', node: { kind: 'set', source: '[^/]' }, min: 1, max: Infinity, lazy: false },
]

export const WILDCARD: Node = { kind: 'wildcard' }

export function childrenOf(node: Node): Sequence {
  if (node.kind === 'choice') return node.branches.flat()
  if (node.kind === 'repeat') return [node.node]
  return node.kind === 'param' ? node.body : []
}

/** The names that the nodes capture, in order; a wildcard is `*`. */
export function capturesOf(nodes: Sequence): string[] {
  return nodes.flatMap((node) => {
    if (node.kind === 'param') return node.name
    return node.kind === 'wildcard' ? '*' : capturesOf(childrenOf(node))
  })
}

/** Whether what the node matches can hold a separator. */
export function spans(node: Node): boolean {
  if (node.kind === 'text') return node.text.includes('/')
  if (node.kind === 'set') return new RegExp(node.source, 'su').test('/')
  if (node.kind === 'param' && node.body === SEGMENT) return false
  return node.kind === 'wildcard' || childrenOf(node).some(spans)
}

/** Adds a node to a sequence, joining neighbouring texts. */
export function append(nodes: Node[], node: Node): void {
  const last = nodes.at(-1)
  if (node.kind === 'text' && last?.kind === 'text')
    nodes[nodes.length - 1] = { kind: 'text', text: last.text + node.text }
  else nodes.push(node)
}

export function concat(first: Sequence, second: Sequence): Sequence {
  const nodes = [...first]
  for (const node of second) append(nodes, node)
  return nodes
}

export function withoutTrailingSlashes(nodes: Sequence): Sequence {
  const last = nodes.at(-1)
  if (last?.kind !== 'text' || !last.text.endsWith('/')) return nodes
  const text = last.text.replace(/\/+$/, '')
  return text === '' ? nodes.slice(0, -1) : nodes.with(-1, { kind: 'text', text })
}
