import { formsOf } from './forms.js'
import { TextPattern, type Pattern } from './pattern.js'
import { fromRadixPrefix } from './prefix.js'
import { RegExpPattern } from './regexp-pattern.js'
import type { Shape } from './shape.js'
import { concat, WILDCARD, type Node, type Sequence } from './syntax.js'

/**
 * The patterns that match at another Fastify URL what a form of `pattern` matches at its own. The parameters keep their
 * expressions. `undefined` if the form has a part that cannot be found in the new URL.
 */
export function patternsAt(pattern: Pattern, shape: Shape, oldUrl: string, newUrl: string): Pattern[] | undefined {
  const tail = oldUrl.replace(/^\/$/, '')
  const head = newUrl.endsWith(tail) ? fromRadixPrefix(newUrl.slice(0, newUrl.length - tail.length)) : undefined
  if (pattern instanceof RegExpPattern) return head && [pattern.under(head.source, head.nodes)]

  const forms = formsOf(pattern.nodes!, pattern.source).filter((_, index) => pattern.shapes[index]!.url === shape.url)
  const moved = forms.map((form) => (head === undefined ? rewritten(form, newUrl) : concat(head.nodes, form)))
  if (moved.includes(undefined)) return undefined
  const source = head === undefined ? newUrl.replaceAll('/:', '/@') : head.source + pattern.source
  return moved.map((nodes) => new TextPattern(source, nodes!))
}

function rewritten(form: Sequence, url: string): Sequence | undefined {
  const isNamed = (node: Node): boolean => node.kind === 'text' || node.kind === 'param'
  if (!form.every((node) => isNamed(node) || (node === WILDCARD && node === form.at(-1)))) return undefined
  const nodes = fromRadixPrefix(url.replace(/\*$/, '')).nodes.map((node) => {
    if (node.kind !== 'param') return node
    return form.find((own) => own.kind === 'param' && own.name === node.name) ?? node
  })
  return url.endsWith('*') ? [...nodes, WILDCARD] : nodes
}
