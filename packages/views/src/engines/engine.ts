export type Data = Readonly<Record<string, unknown>>

/** Text now, or later. A render stays synchronous for as long as its templates are. */
export type Markup = string | Promise<string>

/** What a template can call. Each result is markup, to be printed unescaped, but for that of `getUrl`. */
export interface Helpers {
  /** Renders another template, with this one's data and `data` over them. */
  readonly partial: (name: string, data?: Data) => Markup
  /** Wraps this template in a layout; `false` for none. */
  readonly layout: (name: string | false, data?: Data) => string
  /** A named block. The first template to give it content fills it, and a page renders before its layouts. */
  readonly block: (name: string, content?: () => Markup) => Markup
  /** With the core plugin. */
  readonly getUrl: ((alias: string, params?: Data) => string) | undefined
  /** The hidden input with the CSRF token, with the session plugin. */
  readonly csrf: (() => string) | undefined
}

export type Template = (data: Data, helpers: Helpers) => Markup

/**
 * An adapter for a template language. The plugin finds, decodes and caches the files, and does layouts and partials.
 * An error that has a numeric `line` is reported at that line.
 *
 * @example
 * const engine: ViewEngine = {
 *   extension: '.mustache',
 *   compile: (source) => (data) => Mustache.render(source, data),
 * }
 */
export interface ViewEngine {
  /** The default for the `extension` option. */
  readonly extension: string
  compile(source: string, file: string): Template
}
