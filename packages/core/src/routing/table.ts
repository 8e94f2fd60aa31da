import { obtain } from '../base/obtain.js'
import type { Constraints } from '../fastify/internals.js'
import { fold, mayFold, segmentEnd, type Path } from '../pattern/path.js'
import type { Affixes } from '../pattern/shape.js'
import type { Mount } from './endpoint.js'
import { Layouts, type Layout } from './layout.js'

export interface Entry extends Mount {
  /** The place among all entries, in the order declared. */
  readonly order: number
  readonly layout: Layout
  /** Set once the server is ready, unless the route takes every request. */
  meetsConstraints: ((derived: Constraints | undefined) => boolean) | undefined
}

const NONE: readonly Entry[] = []

class Branch {
  literals: Map<string, Branch> | undefined = undefined
  /** For a segment that varies throughout. */
  any: Branch | undefined = undefined
  /** For segments with fixed text at an end, by `head/tail`, and the lengths of head and tail that occur. */
  affixed: Map<string, Branch> | undefined = undefined
  affixLengths: (readonly [number, number])[] | undefined = undefined
  /** Entries that end here. */
  closed: Entry[] | undefined = undefined
  /** Entries that go on for any number of segments, and those of them with a literal last segment. */
  open: Entry[] | undefined = undefined
  openByLast: Map<string, Entry[]> | undefined = undefined

  child(step: string | Affixes): Branch {
    if (typeof step === 'string') return obtain((this.literals ??= new Map<string, Branch>()), step, () => new Branch())
    const { head, tail } = step
    if (head === '' && tail === '') return (this.any ??= new Branch())

    this.affixLengths ??= []
    if (!this.affixLengths.some(([heads, tails]) => heads === head.length && tails === tail.length)) {
      this.affixLengths.push([head.length, tail.length])
    }
    return obtain((this.affixed ??= new Map<string, Branch>()), `${head}/${tail}`, () => new Branch())
  }
}

/**
 * An index of the routes by path segment. Where a radix router stops at the most specific match, this one follows
 * every branch that fits, since the first declared may be on any of them. The cost follows the path's depth and the
 * number of routes that overlap there, not the size of the table.
 */
export class RouteTable {
  readonly entries: Entry[] = []
  readonly #root = new Branch()
  readonly #layouts = new Layouts()

  add({ route, shape, endpoint, bodyless }: Mount): void {
    const order = this.entries.length
    const layout = this.#layouts.of(route, shape)
    const entry: Entry = { route, shape, endpoint, bodyless, order, layout, meetsConstraints: undefined }
    this.entries.push(entry)
    const branch = shape.steps.reduce((parent, step) => parent.child(step), this.#root)
    if (!shape.open) branch.closed = [...(branch.closed ?? []), entry]
    else if (shape.last === undefined) (branch.open ??= []).push(entry)
    else obtain((branch.openByLast ??= new Map<string, Entry[]>()), shape.last, () => []).push(entry)
  }

  /** The entries that may match the path, in the order declared. No other can. */
  candidates(path: Path): readonly Entry[] {
    return collect(this.#root, path, 0, NONE)
  }
}

/** Adds the entries under a branch that fit the path from the slash at `start`. */
function collect(branch: Branch, path: Path, start: number, earlier: readonly Entry[]): readonly Entry[] {
  const { text, end } = path
  let found = merge(earlier, branch.open)
  if (branch.openByLast !== undefined)
    found = merge(found, lookUp(branch.openByLast, text.slice(text.lastIndexOf('/', end - 1) + 1, end)))

  if (start >= end) {
    found = merge(found, branch.closed)
    // After a trailing slash, an expression such as `[0-9]*` can still match an empty last segment.
    return start < text.length && branch.any !== undefined ? collect(branch.any, path, start + 1, found) : found
  }

  const stop = segmentEnd(path, start)
  const literal = branch.literals && lookUp(branch.literals, text.slice(start + 1, stop))
  if (literal !== undefined) found = collect(literal, path, stop, found)
  if (branch.any !== undefined) found = collect(branch.any, path, stop, found)
  if (branch.affixLengths === undefined) return found

  const key = fold(text.slice(start + 1, stop))
  for (const [head, tail] of branch.affixLengths) {
    if (head + tail > key.length) continue
    const affixed = branch.affixed!.get(`${key.slice(0, head)}/${key.slice(key.length - tail)}`)
    if (affixed !== undefined) found = collect(affixed, path, stop, found)
  }
  return found
}

/** The keys have their letter case folded, and so have most segments as they come. */
function lookUp<Value>(map: ReadonlyMap<string, Value>, segment: string): Value | undefined {
  return map.get(segment) ?? (mayFold(segment) ? map.get(fold(segment)) : undefined)
}

function merge(first: readonly Entry[], second: readonly Entry[] | undefined): readonly Entry[] {
  if (second === undefined) return first
  if (first === NONE) return second
  const merged: Entry[] = []
  let index = 0
  for (const entry of first) {
    while (index < second.length && second[index]!.order < entry.order) merged.push(second[index++]!)
    merged.push(entry)
  }
  while (index < second.length) merged.push(second[index++]!)
  return merged
}
