// The parts of Handlebars that the adapter uses. The package is optional, so its own types cannot be imported.
import type { Data } from './engine.js'
import type { EngineOptions } from './peer.js'

/** A Handlebars instance. Name the type of the parameter of `setup` to see more of it. */
export interface HandlebarsEngine {
  readonly SafeString: new (markup: string) => object
  readonly escapeExpression: (value: unknown) => string
  registerHelper(name: string, helper: (...args: never[]) => unknown): void
  registerHelper(helpers: Readonly<Record<string, unknown>>): void
  registerPartial(name: string, partial: string | ((...args: never[]) => string)): void
}

export type Render = (context: unknown, options?: EngineOptions) => string

/** The last argument of a helper. */
export interface Call {
  readonly name: string
  readonly hash: Data
  readonly fn?: (context: unknown) => string
  readonly lookupProperty: (holder: unknown, name: string) => unknown
}

/** The functions that a compiled template calls. */
export interface Container {
  escapeExpression: (value: unknown) => string
  lookupProperty: (holder: unknown, name: string) => unknown
}

export interface Specification {
  main: (container: Container) => unknown
}

interface Visitor {
  MustacheStatement(mustache: { escaped: boolean; path: { parts?: string[] } }): void
  PartialStatement(partial: { name: { original?: string } }): void
  accept(program: unknown): void
}

export interface Handlebars extends HandlebarsEngine {
  readonly Visitor: new () => Visitor
  readonly helpers: { readonly blockHelperMissing: (value: unknown, call: Call) => string }
  VM: { resolvePartial: (this: Container, partial: unknown, context: unknown, call: Call) => unknown }
  create(): Handlebars
  parse(source: string): unknown
  precompile(source: string, options: EngineOptions): string
  template(specification: Specification): Render
}
