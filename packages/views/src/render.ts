import type { ContextReader } from './context-reader.js'
import type { Data, Helpers, Markup } from './engines/engine.js'
import type { Libraries } from './libraries.js'
import type { Library } from './library.js'
import type { Flight } from './neighbours.js'

/** What all templates of one render have in common. */
export interface Render {
  readonly library: Library
  readonly libraries: Libraries
  readonly maxDepth: number
  readonly flight: Flight | undefined
  readonly plugins: Pick<Helpers, 'getUrl' | 'csrf'>
  /** The application's variables, which hold also where an engine gives a template a scope of its own. */
  readonly globals: Data
  readonly ctx: object | undefined
  readonly contextReader: ContextReader | undefined
  readonly fragment: Fragment | undefined
}

/** The block that a render is to give in place of the page. */
export class Fragment {
  readonly name: string
  markup: Markup | undefined
  #depth = Infinity

  constructor(name: string) {
    this.name = name
  }

  /** Of several blocks with the name, the page's own goes before a partial's, and then the first before the rest. */
  consider(name: string, markup: Markup, depth: number): void {
    if (name !== this.name || depth >= this.#depth) return
    this.markup = markup
    this.#depth = depth
  }
}
