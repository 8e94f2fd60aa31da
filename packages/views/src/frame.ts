import { Blocks } from './blocks.js'
import type { Data, Helpers, Markup } from './engines/engine.js'
import { TooDeep } from './errors.js'
import { json } from './escape.js'
import { located } from './failure.js'
import { isLayoutNamed, layoutNamed, withPage, type Layout } from './layouts.js'
import { withText } from './markup.js'
import { merge } from './merge.js'
import type { Render } from './render.js'
import { isTemplateFile, type TemplateFile } from './template-file.js'

/** Registered, so that an adapter from a second copy of this package finds the frame too. */
const FRAME = Symbol.for('fastify-flight.frame')

/** For the built-in adapters, which need more than the helpers to serve their engine's own includes. */
export function frameOf(helpers: Helpers): Frame {
  return (helpers as Helpers & { [FRAME]: Frame })[FRAME]
}

/** One run of one template: a page, a layout or a partial. */
export class Frame {
  readonly render: Render
  readonly file: TemplateFile
  /** The frame of the template that led to this one. */
  readonly outer: Frame | undefined
  readonly depth: number
  readonly blocks: Blocks
  /** In a layout, the markup that it wraps. */
  page: string | undefined
  /** The layout if the template chooses none; `undefined` for the default. */
  usualLayout: Layout | undefined = false
  /** A layout that overrules the template's choice. */
  forcedLayout: Layout | undefined

  #chosenLayout: TemplateFile | Layout | undefined
  #layoutData: Data | undefined
  /** The blocks for a layout that takes only those which the template before it has filled. */
  #blocksForLayout: Map<string, Markup> | undefined
  /** `undefined` while they are the outer frame's. */
  #data: Data | undefined
  #moreData: object | undefined

  constructor(render: Render, file: TemplateFile, data: Data | undefined, outer?: Frame, blocks = new Blocks()) {
    this.render = render
    this.file = file
    this.outer = outer
    this.depth = outer === undefined ? 1 : outer.depth + 1
    this.blocks = blocks
    this.#data = data
    if (this.depth > render.maxDepth) throw new TooDeep(render.maxDepth, cycleOf(this))
  }

  /** They are merged when first read, since an engine's own include has its own scope and seldom needs them. */
  get data(): Data {
    this.#data ??= this.outer!.data
    if (this.#moreData !== undefined) this.#data = merge(this.#data, this.#moreData)
    this.#moreData = undefined
    return this.#data
  }

  /** The template's markup, in its layouts. */
  run(): Markup {
    const { template, path } = this.file
    let markup: Markup
    try {
      markup = template(this.data, this.#helpers())
    } catch (error) {
      throw located(error, path)
    }
    if (typeof markup === 'string') return this.finish(markup)
    return Promise.resolve(markup).then(
      (text) => this.finish(text),
      (error: unknown) => Promise.reject(located(error, path)),
    )
  }

  /** A frame for a template that this one includes. Either `run` it, or let the engine render it and `finish` it. */
  enter(file: TemplateFile, data?: object): Frame {
    // A page that brings in its layout by itself is not wrapped in it a second time.
    if (isLayoutNamed(this.render.library, this.usualLayout, file)) this.usualLayout = false
    const frame = new Frame(this.render, file, undefined, this, new Blocks(this.blocks))
    frame.#moreData = data ?? undefined
    return frame
  }

  /** Wraps what the template has written in its layout, if it has one. */
  finish(content: string): Markup {
    const layout = this.findLayout()
    if (layout === undefined || this.#wouldBeDroppedBy(layout)) {
      this.blocks.leaveToCaller()
      return content
    }
    const blocks = this.#givesOwnBlocksTo(layout) ? Blocks.of(this.#blocksForLayout, this.file.path) : this.blocks
    const data = this.#layoutData === undefined ? this.data : merge(this.data, this.#layoutData)
    const frame = new Frame(this.render, layout, withPage(layout, data, content), this, blocks)
    frame.page = content
    return blocks.enterLayout()?.then(() => frame.run()) ?? frame.run()
  }

  /** `from` is the template in which the name stands. It is another one where a block runs within its parent. */
  load(name: string, from = this.file.path): TemplateFile {
    return this.render.library.load(name, from)
  }

  partial(file: TemplateFile, data?: object): Markup {
    const markup = this.enter(file, data).run()
    // A template that forgets to await its partial must not end the process.
    if (typeof markup !== 'string') markup.catch(() => {})
    return markup
  }

  layout(layout: TemplateFile | Layout | undefined, data?: Data): string {
    this.#chosenLayout = layout ?? undefined
    this.#layoutData = data
    this.blocks.hasLayout = Boolean(layout)
    return ''
  }

  block(name: string, content?: () => Markup): Markup {
    if (this.#chosenLayout && this.#givesOwnBlocksTo(this.findLayout())) {
      if (content === undefined) return ''
      const markup = content()
      ;(this.#blocksForLayout ??= new Map()).set(name, markup)
      return withText(markup, () => '')
    }
    if (content === undefined) return this.blocks.find(name) ?? ''
    return this.blocks.find(name, this.file.path) ?? this.fill(name, content())
  }

  /** Keeps a body that the template has rendered for a block. */
  fill(name: string, markup: Markup): Markup {
    this.blocks.fill(name, markup, this.file.path)
    this.render.fragment?.consider(name, markup, this.depth)
    return markup
  }

  /** Whether a layout that nobody has named would show nothing at all of this page. */
  #wouldBeDroppedBy(layout: TemplateFile): boolean {
    const isDefault = (this.forcedLayout ?? this.#chosenLayout ?? this.usualLayout) === undefined
    return isDefault && this.blocks.isEmpty && layout.template.traits?.showsOnlyBlocks === true
  }

  #givesOwnBlocksTo(layout: TemplateFile | undefined): boolean {
    return Boolean(this.#chosenLayout) && layout?.template.traits?.takesOwnBlocks === true
  }

  /** The layout that the template would be wrapped in if it ended now. */
  findLayout(): TemplateFile | undefined {
    const chosen = this.#chosenLayout
    if (this.forcedLayout === undefined && chosen !== undefined) {
      if (chosen === false) return undefined
      return isTemplateFile(chosen) ? chosen : (this.#chosenLayout = this.load(chosen))
    }
    const layout = layoutNamed(this.render.library, this.forcedLayout ?? this.usualLayout)
    // Flight's way is to render the layout by name, last.
    return layout?.path === this.file.path ? undefined : layout
  }

  #helpers(): Helpers & { [FRAME]: Frame } {
    const { getUrl, csrf } = this.render.plugins
    return {
      partial: (name, data) => this.partial(this.load(name), data),
      layout: (name, data) => this.layout(name, data),
      block: (name, content) => this.block(name, content),
      json,
      getUrl,
      csrf,
      [FRAME]: this,
    }
  }
}

/** The templates from the last one's previous run to this run of it. */
function cycleOf(last: Frame): string {
  const paths = [last.file.path]
  for (let frame = last.outer; frame !== undefined; frame = frame.outer) {
    paths.unshift(frame.file.path)
    if (frame.file.path === last.file.path) break
  }
  return paths.map((path) => last.render.library.nameOf(path)).join(' → ')
}
