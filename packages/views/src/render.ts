import { relative } from 'node:path'
import type { Data, Helpers, Markup } from './engines/engine.js'
import { TooDeep } from './errors.js'
import type { Library, Loaded } from './library.js'
import { merge } from './merge.js'

export type Layout = string | false

/** The templates that led to the present one, innermost first. */
interface Trail {
  readonly file: string
  readonly depth: number
  readonly outer: Trail | undefined
}

/** One render: a page with its partials and layouts, which share their blocks. */
export class Render {
  readonly #library: Library
  readonly #plugins: Pick<Helpers, 'getUrl' | 'csrf'>
  readonly #maxDepth: number
  #blocks: Map<string, Markup> | undefined

  constructor(library: Library, plugins: Pick<Helpers, 'getUrl' | 'csrf'>, maxDepth: number) {
    this.#library = library
    this.#plugins = plugins
    this.#maxDepth = maxDepth
  }

  /**
   * @param usual The layout if the template chooses none.
   * @param forced A layout that overrules the template's choice.
   */
  template(loaded: Loaded, data: Data, usual: Layout, forced?: Layout, outer?: Trail): Markup {
    const trail = { file: loaded.file, depth: (outer?.depth ?? 0) + 1, outer }
    if (trail.depth > this.#maxDepth) throw new TooDeep(this.#maxDepth, this.#cycleOf(trail))

    let chosen: Layout | undefined
    let layoutData: Data | undefined
    const markup = loaded.render(data, {
      partial: (name, own) =>
        this.template(this.#library.load(name), own ? merge(data, own) : data, false, undefined, trail),
      layout(name, own) {
        chosen = name
        layoutData = own
        return ''
      },
      block: (name, content) => this.#block(name, content),
      getUrl: this.#plugins.getUrl,
      csrf: this.#plugins.csrf,
    })

    const wrap = (content: string): Markup => {
      const name = forced ?? chosen ?? usual
      if (name === false) return content
      const layout = this.#library.load(name)
      // Flight's way is to render the layout by name, last.
      if (layout.file === loaded.file && name !== chosen) return content
      return this.template(layout, merge(data, layoutData, { content }), false, undefined, trail)
    }
    return typeof markup === 'string' ? wrap(markup) : markup.then(wrap)
  }

  #block(name: string, content: (() => Markup) | undefined): Markup {
    let markup = this.#blocks?.get(name)
    if (markup === undefined && content !== undefined) {
      markup = content()
      // The template that prints the block hears of a failure. If none does, it must not end the process.
      if (typeof markup !== 'string') markup.catch(() => {})
      ;(this.#blocks ??= new Map()).set(name, markup)
    }
    return markup ?? ''
  }

  #cycleOf(last: Trail): string {
    const files = [last.file]
    for (let step = last.outer; step !== undefined && (files.length === 1 || files[0] !== last.file); step = step.outer)
      files.unshift(step.file)
    return files.map((file) => relative(this.#library.folder.path, file)).join(' → ')
  }
}
