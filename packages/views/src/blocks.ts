import type { Markup } from './engines/engine.js'

interface Fill {
  markup: Markup
  /** The path of the template that filled it. */
  readonly author: string
  /** A partial left it here. Until the layout's turn comes, any template with a body of its own ignores it. */
  isFromPartial: boolean
  /** Whether it found its use within the partial that it belongs to, so that it is no concern of the caller's. */
  isUsed: boolean
}

/** The blocks of a page, or of one use of a partial, together with its layouts. */
export class Blocks {
  readonly #caller: Blocks | undefined
  #fills: Map<string, Fill> | undefined
  #inLayout = false
  /** A partial that has chosen a layout fills its blocks for that layout, whatever its caller has filled. */
  hasLayout = false

  constructor(caller?: Blocks) {
    this.#caller = caller
  }

  /** These blocks and no others. */
  static of(fills: ReadonlyMap<string, Markup> | undefined, author: string): Blocks {
    const blocks = new Blocks()
    for (const [name, markup] of fills ?? []) blocks.fill(name, markup, author)
    return blocks
  }

  get isEmpty(): boolean {
    return this.#fills === undefined
  }

  /** What the block holds. `author` is given by a template that has a body for it, should it turn out empty. */
  find(name: string, author?: string): Markup | undefined {
    const fill = this.#fills?.get(name)
    if (fill === undefined) {
      const fillsForLayout = author !== undefined && this.hasLayout && !this.#inLayout
      return fillsForLayout ? undefined : this.#caller?.find(name, author)
    }
    // A template that comes to its own block again, in a loop or by recursion, has a new body for it.
    if (author !== undefined && (fill.isFromPartial || fill.author === author)) return undefined
    fill.isUsed = true
    return fill.markup
  }

  fill(name: string, markup: Markup, author: string): void {
    // The template that prints the block hears of a failure. If none does, it must not end the process.
    if (typeof markup !== 'string') markup.catch(() => {})
    const earlier = this.#fills?.get(name)
    if (earlier !== undefined && !earlier.isFromPartial) return
    ;(this.#fills ??= new Map()).set(name, { markup, author, isFromPartial: false, isUsed: this.#inLayout })
  }

  /** Readies the blocks for a layout. If some are promises, it waits for their text, so that the layout need not. */
  enterLayout(): Promise<unknown> | undefined {
    this.#inLayout = true
    if (this.#fills === undefined) return undefined
    const pending: Promise<string>[] = []
    for (const fill of this.#fills.values()) {
      fill.isFromPartial = false
      if (typeof fill.markup !== 'string') pending.push(fill.markup.then((text) => (fill.markup = text)))
    }
    return pending.length === 0 ? undefined : Promise.allSettled(pending)
  }

  /** What a partial filled and did not use, such as its scripts, is left for its caller's layout. */
  leaveToCaller(): void {
    if (this.#fills === undefined || this.#caller === undefined) return
    const theirs = (this.#caller.#fills ??= new Map())
    for (const [name, fill] of this.#fills)
      if (!fill.isUsed && !theirs.has(name)) theirs.set(name, { ...fill, isFromPartial: true })
  }
}
