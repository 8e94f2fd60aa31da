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
  /** JSON that is safe inside a `<script>`. The plugin always gives it. */
  readonly json?: (value: unknown) => string
  /** With the core plugin. */
  readonly getUrl: ((alias: string, params?: Data) => string) | undefined
  /** The hidden input with the CSRF token, with the session plugin. */
  readonly csrf: (() => string) | undefined
}

export type Template = (data: Data, helpers: Helpers) => Markup

/** What a built-in adapter has learnt of a template, for its use as a layout. */
export interface LayoutTraits {
  /** The variables that it prints unescaped. */
  readonly printed?: ReadonlySet<string>
  /** It names `content` or `partial`, and so was written for this plugin. */
  readonly usesOurNames?: boolean
  /** It is a layout of Eta's kind, which has only the blocks of the template that chose it. */
  readonly takesOwnBlocks?: boolean
  /** It is a parent for the engine's own inheritance, and would drop a page that was wrapped in it. */
  readonly hasNoPlaceForPage?: boolean
  /** It shows nothing of a page but its blocks. */
  readonly showsOnlyBlocks?: boolean
}

export type TemplateWithTraits = Template & { readonly traits?: LayoutTraits }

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
