import { segmentsOf } from './forms.js'
import { fold } from './path.js'
import { capturesOf, childrenOf, concat, SEGMENT, spans, withoutTrailingSlashes } from './syntax.js'
import type { Node, Sequence } from './syntax.js'
import { toRadixUrl } from './to-radix.js'

/** How much a segment accepts. A lower rank is more specific. */
export const Rank = { literal: 0, constrained: 1, parameter: 2, wildcard: 3 } as const

/** The fixed text around a segment's variable part, with letter case folded. */
export interface Affixes {
  readonly head: string
  readonly tail: string
}

/** One form of a pattern, reduced to what an index of routes needs. */
export interface Shape {
  readonly url: string
  /** The parameters that this form has. */
  readonly names: readonly string[]
  /** The segments that a matching path begins with. A string is a literal, with letter case folded. */
  readonly steps: readonly (string | Affixes)[]
  /** Whether any number of further segments may follow the steps. */
  readonly open: boolean
  /** The literal last segment of an open shape, if it has one. */
  readonly last: string | undefined
  readonly ranks: readonly number[]
  /** For a form of only literals and whole-segment parameters: each parameter's segment. Its steps then say it all. */
  readonly positions: readonly number[] | undefined
  /** The power of the path's length that matching this form by backtracking can take. */
  readonly degree: number
}

const ANYTHING: Affixes = { head: '', tail: '' }

export function shapeOf(written: Sequence): Shape {
  const form = withoutTrailingSlashes(written)
  const segments = segmentsOf(form)
  const ranks = segments.map(rankOf)
  const wildcard = ranks.indexOf(Rank.wildcard)
  const open = wildcard !== -1
  const lastStep = open ? stepOf(segments.at(-1)!) : undefined
  const plain =
    (form === written || form.length === 0) && ranks.every((rank) => rank === Rank.literal || rank === Rank.parameter)

  return {
    url: toRadixUrl(segments),
    names: capturesOf(form).filter((name) => name !== '*'),
    steps: segments.slice(0, open ? wholeSegments(segments, wildcard) : undefined).map(stepOf),
    open,
    last: typeof lastStep === 'string' && ranks.at(-1) !== Rank.wildcard ? lastStep : undefined,
    ranks: open ? ranks.slice(0, wildcard + 1) : ranks,
    positions: plain ? ranks.flatMap((rank, position) => (rank === Rank.parameter ? position : [])) : undefined,
    degree: plain ? 0 : segments.reduce((sum, segment) => sum + degreeOf(segment), 0),
  }
}

function rankOf(segment: Sequence): number {
  if (segment.every((node) => node.kind === 'text')) return Rank.literal
  if (segment.some(spans)) return Rank.wildcard
  const [only] = segment
  return segment.length === 1 && only?.kind === 'param' && only.body === SEGMENT ? Rank.parameter : Rank.constrained
}

/** In `/files/*.txt` the wildcard may match nothing, and ".txt" then belongs to the segment before it. */
function wholeSegments(segments: readonly Sequence[], wildcard: number): number {
  const joining = segments.slice(wildcard).find((segment) => segment.length > 1 || segment[0]?.kind !== 'wildcard')
  return joining?.[0]?.kind === 'wildcard' ? Math.max(wildcard - 1, 0) : wildcard
}

function stepOf(segment: Sequence): string | Affixes {
  const nodes = concat(
    [],
    segment.flatMap((node) => (node.kind === 'param' ? node.body : node)),
  )
  const head = textOf(nodes[0])
  if (nodes.every((node) => node.kind === 'text')) return head
  const tail = textOf(nodes.at(-1))
  return head === '' && tail === '' ? ANYTHING : { head, tail }
}

function textOf(node: Node | undefined): string {
  return node?.kind === 'text' ? fold(node.text) : ''
}

/** A lone repetition within a segment has one place to end, so it adds nothing. */
function degreeOf(segment: Sequence): number {
  const repetitions = segment.reduce((sum, node) => sum + repetitionsIn(node), 0)
  return repetitions === 1 && !segment.some(spans) ? 0 : repetitions
}

function repetitionsIn(node: Node): number {
  if (node.kind === 'wildcard') return 1
  if (node.kind === 'repeat' && node.max > 1) {
    if (node.node.kind === 'choice') return Infinity
    return node.max - node.min > 4 ? 1 : 0
  }
  return childrenOf(node).reduce((sum, child) => sum + repetitionsIn(child), 0)
}
