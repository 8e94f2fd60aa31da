import { TooManyForms } from '../base/errors.js'
import { concat, type Node, type Sequence } from './syntax.js'

const MAX_FORMS = 1024

/** Every way to keep or drop a pattern's optional parts, in the order that a regular expression tries them. */
export function formsOf(nodes: Sequence, source: string): Sequence[] {
  let forms: Sequence[] = [[]]
  for (const node of nodes) {
    const endings = alternatives(node, source)
    if (forms.length * endings.length > MAX_FORMS) throw new TooManyForms(source, MAX_FORMS)
    forms = forms.flatMap((form) => endings.map((ending) => concat(form, ending)))
  }
  return forms
}

function alternatives(node: Node, source: string): Sequence[] {
  if (node.kind === 'choice') return node.branches.flatMap((branch) => formsOf(branch, source))
  if (node.kind !== 'repeat' || node.min > 0 || node.max !== 1) return [[node]]
  const present = alternatives(node.node, source)
  return node.lazy ? [[], ...present] : [...present, []]
}

/** Cuts a form at its literal slashes. A wildcard begins a segment, since it brings its own slash. */
export function segmentsOf(form: Sequence): Sequence[] {
  const segments: Node[][] = [[]]
  for (const node of form) {
    if (node.kind === 'wildcard') segments.push([node])
    else if (node.kind !== 'text') segments.at(-1)!.push(node)
    else {
      for (const [index, text] of node.text.split('/').entries()) {
        if (index > 0) segments.push([])
        if (text !== '') segments.at(-1)!.push({ kind: 'text', text })
      }
    }
  }
  return segments.slice(1)
}
