import type { Data, ViewEngine } from './engine.js'
import { adapt, loadPeer, required, type EngineOptions, type TextHelpers } from './peer.js'

interface Call {
  readonly hash: Data
  readonly fn?: (context: unknown) => string
  readonly data: { readonly helpers: TextHelpers }
}

interface Visitor {
  PartialStatement(partial: { name: { original?: string } }): void
  accept(program: unknown): void
}

interface Handlebars {
  readonly SafeString: new (markup: string) => object
  readonly Visitor: new () => Visitor
  create(): Handlebars
  parse(source: string): unknown
  compile(program: unknown, options: EngineOptions): (context: Data, options: EngineOptions) => string
  registerHelper(helpers: EngineOptions): void
}

/**
 * Handlebars, which is the package `handlebars`. The options are for `Handlebars.compile`, and `helpers` adds your own.
 *
 * @example
 * await app.register(views, { engine: handlebars({ strict: true, helpers: { shout: (text) => text.toUpperCase() } }) })
 */
export function handlebars({
  helpers: own = {},
  ...options
}: EngineOptions & { helpers?: Record<string, (...args: never[]) => unknown> } = {}): ViewEngine {
  const module = loadPeer<Handlebars>('handlebars')
  const engine = module.create()
  const { SafeString } = engine

  function block(this: unknown, name: string, { fn, data }: Call): object {
    return new SafeString(data.helpers.block(name, fn && (() => fn(this))))
  }
  engine.registerHelper({
    block,
    fill(this: unknown, name: string, call: Call) {
      block.call(this, name, call)
    },
    partial: (name: string, { hash, data }: Call) => new SafeString(data.helpers.partial(name, hash)),
    layout: (name: string | false, { hash, data }: Call) => data.helpers.layout(name, hash),
    getUrl: (alias: string, { hash, data }: Call) => required(data.helpers.getUrl, 'getUrl')(alias, hash),
    csrf: ({ data }: Call) => new SafeString(required(data.helpers.csrf, 'csrf')()),
    ...own,
  })

  function compile(source: string): (data: Data, helpers: TextHelpers) => string {
    const program = engine.parse(source)
    const names: string[] = []
    const visitor = new module.Visitor()
    visitor.PartialStatement = ({ name }) => void names.push(name.original ?? '')
    visitor.accept(program)

    const template = engine.compile(source, options)
    return (data, helpers) => {
      const partials = Object.fromEntries(
        names.map((name) => [name, (context: Data) => helpers.partial(name, context)]),
      )
      return template(data, { partials, data: { helpers } })
    }
  }

  return {
    extension: '.hbs',
    compile: (source) =>
      adapt(
        () => compile(source),
        (error) => (error as { lineNumber?: number }).lineNumber ?? Number(/on line (\d+)/.exec(error.message)?.[1]),
      ),
  }
}
