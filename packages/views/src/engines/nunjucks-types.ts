// The parts of Nunjucks that the adapter uses. The package is optional, and has no types of its own.
import type { Frame } from '../frame.js'
import type { Callback } from './callbacks.js'
import type { Data } from './engine.js'
import type { EngineOptions } from './peer.js'

/** A Nunjucks `Environment`. Name the type of the parameter of `setup` to see more of it. */
export interface NunjucksEngine {
  addFilter(name: string, filter: (...args: never[]) => unknown, isAsync?: boolean): unknown
  addGlobal(name: string, value: unknown): unknown
  addExtension(name: string, extension: object): unknown
}

export interface Environment extends NunjucksEngine {
  readonly opts: EngineOptions
  readonly asyncFilters: readonly string[]
  readonly extensionsList: readonly { preprocess?: (source: string) => string }[]
  getFilter(name: string): (...args: unknown[]) => unknown
  getTemplate(name: unknown, ...rest: unknown[]): unknown
}

/** The environment as one template's run sees it. Nunjucks hands it down to each block, parent and macro. */
export interface Run extends Environment {
  frame: Frame
  /** The frame of the last parent that `extends` has led to. */
  parent: Frame
  /** Where a name is looked for that Nunjucks does not find. */
  variables: Data
  /** Ends the whole render. */
  fail: (error: unknown) => void
}

export interface Context {
  readonly env: Run
  readonly ctx: Data
  readonly blocks: Readonly<Record<string, unknown>>
  getBlock(name: string): Body
}

/** A compiled template or block. */
export type Body = (env: Run, context: Context, scope: object, runtime: Runtime, callback: Callback) => void

export interface NativeTemplate {
  env: Environment
  rootRenderFunc: Body
  readonly blocks: Readonly<Record<string, Body>>
  render(data: Data, scope: object, callback: Callback): void
  getExported(...args: unknown[]): void
}

/** The local variables of a template, a block or a loop. Nunjucks calls it a frame. */
export interface Scope {
  readonly variables: { loop?: Record<string, unknown> }
  set(name: string, value: unknown, resolveUp?: boolean): void
  push(isolateWrites?: boolean): Scope
}

export interface Runtime {
  readonly SafeString: new (markup: string) => object
  readonly Frame: new (parent?: object, isolateWrites?: boolean) => Scope
  suppressValue(value: unknown, autoescape: boolean): unknown
  contextOrFrameLookup(context: Context, scope: object, name: string): unknown
  callWrap(callee: unknown, name: string, context: Context, args: unknown[]): unknown
  handleError(error: unknown, line: number, column: number): unknown
}

export interface SyntaxNode {
  readonly value?: unknown
  readonly name?: SyntaxNode
  readonly body?: SyntaxNode
  findAll(type: unknown): SyntaxNode[]
}

export interface Nunjucks {
  readonly Environment: new (loaders: unknown[], options: EngineOptions) => Environment
  readonly Template: new (
    source: string | object,
    environment: Environment,
    path: string,
    eager: boolean,
  ) => NativeTemplate
  readonly runtime: Runtime
  readonly lib: { readonly escape: (text: string) => string; readonly TemplateError: new () => Error }
  readonly parser: { parse(source: string, extensions: unknown, options: EngineOptions): SyntaxNode }
  readonly nodes: Readonly<Record<'Block' | 'FunCall' | 'Set' | 'Symbol', unknown>>
}
