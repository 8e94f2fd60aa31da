import type { Data } from './engines/engine.js'
import { BadLayout } from './errors.js'
import type { Library } from './library.js'
import { merge } from './merge.js'
import type { TemplateFile } from './template-file.js'

/** A layout's name, or `false` for none. */
export type Layout = string | false

const DEFAULT_LAYOUT = 'layout'

/** The layout that the application names. If it names none, that is the template `layout`, provided it is one. */
export function layoutNamed(library: Library, name: Layout | undefined): TemplateFile | undefined {
  if (name === false) return undefined
  const file = name === undefined ? library.find(DEFAULT_LAYOUT) : library.load(name)
  if (!file?.template.traits?.hasNoPlaceForPage) return file
  if (name === undefined) return undefined
  throw new BadLayout(file.path)
}

export function isLayoutNamed(library: Library, name: Layout | undefined, file: TemplateFile): boolean {
  return name !== false && library.find(name ?? DEFAULT_LAYOUT)?.path === file.path
}

/**
 * A layout's data, with the page in them. Our layouts print it as `content`, and those of Eta, EJS and Handlebars as
 * `body`. Users' data often have these names too, so only the one that the layout prints unescaped is taken from them.
 */
export function withPage(layout: TemplateFile, data: Data, page: string): Data {
  const { printed, usesOurNames } = layout.template.traits ?? {}
  if (printed === undefined) return merge(data, { content: page })
  const [content, body] = [printed.has('content'), printed.has('body')]
  if (content !== body) return merge(data, content ? { content: page } : { body: page })
  // It prints both, or it prints neither and may leave that to a partial.
  const keepsBody = (content || usesOurNames) && Object.hasOwn(data, 'body')
  return merge(data, keepsBody ? { content: page } : { content: page, body: page })
}
