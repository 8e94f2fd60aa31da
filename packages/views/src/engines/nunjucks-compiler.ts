import { withText } from '../markup.js'
import { fromCallback, toCallback } from './callbacks.js'
import type { LayoutTraits } from './engine.js'
import { failureOf, runtimeMaker } from './nunjucks-runtime.js'
import type { Body, Context, Environment, NativeTemplate, Nunjucks, Runtime, SyntaxNode } from './nunjucks-types.js'

export type Compiler = (source: string, path: string) => { template: NativeTemplate; traits: LayoutTraits }

/** Compiles Nunjucks's own templates, and has each run with a runtime that knows its file. */
export function compilerFor(module: Nunjucks, environment: Environment): Compiler {
  const runtimeFor = runtimeMaker(module)
  /** A block runs within its parent, but its names and errors are those of the template that it stands in. */
  const runtimes = new WeakMap<Body, Runtime>()

  function getBlock(this: Context, name: string): Body {
    const block = (Object.getPrototypeOf(this) as Context).getBlock.call(this, name)
    return (run, context, scope, runtime, callback) => {
      const { render, depth } = run.frame
      toCallback(() => {
        const markup = fromCallback((done) => block(run, context, scope, runtimes.get(block) ?? runtime, done))
        return withText(markup, (text) => {
          render.fragment?.consider(name, text, depth)
          return text
        })
      }, callback)
    }
  }

  return (source, path) => {
    let template: NativeTemplate
    try {
      template = new module.Template(source, environment, path, true)
    } catch (error) {
      throw failureOf(module, error, path)
    }
    const { called, traits } = study(module, environment, source)
    const runtime = runtimeFor(path, called)
    for (const block of Object.values(template.blocks)) runtimes.set(block, runtime)
    const root = template.rootRenderFunc
    template.rootRenderFunc = (run, context, scope, _, callback) => {
      context.getBlock = getBlock
      root(run, context, scope, runtime, callback)
    }
    return { template, traits }
  }
}

function study(
  { parser, nodes }: Nunjucks,
  { extensionsList, opts }: Environment,
  source: string,
): { called: Set<unknown>; traits: LayoutTraits } {
  const processed = extensionsList.reduce((text, { preprocess }) => preprocess?.(text) ?? text, source)
  const tree = parser.parse(processed, extensionsList, opts)
  // The search does not enter the body of a `set` by itself.
  const roots = [tree, ...tree.findAll(nodes.Set).flatMap(({ body }) => body ?? [])]
  const findAll = (type: unknown): SyntaxNode[] => roots.flatMap((root) => root.findAll(type))
  const called = new Set(findAll(nodes.FunCall).map(({ name }) => name?.value))
  const blockNames = new Set(findAll(nodes.Block).map(({ name }) => name))
  const usesOurs = called.has('block') || called.has('partial')
  const readsContent = findAll(nodes.Symbol).some((name) => name.value === 'content' && !blockNames.has(name))
  return { called, traits: { hasNoPlaceForPage: blockNames.size > 0 && !usesOurs && !readsContent } }
}
