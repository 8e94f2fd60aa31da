import type * as LiquidJs from 'liquidjs'
import { merge } from '../merge.js'
import type { Data, ViewEngine } from './engine.js'
import { adapt, loadPeer, required, type EngineOptions, type TextHelpers } from './peer.js'

type Module = typeof LiquidJs
type Action = (helpers: TextHelpers, name: string, data: Data, context: LiquidJs.Context, body: () => string) => string

const HELPERS = Symbol('helpers')

/** As in Liquid, `include` sees the variables of the place where it stands, such as a loop's. */
const TAGS: Record<string, Action> = {
  partial: ({ partial }, name, data) => partial(name, data),
  render: ({ partial }, name, data) => partial(name, data),
  include: ({ partial }, name, data, context) => partial(name, merge(context.getAll(), data)),
  layout: ({ layout }, name, data) => layout(name, data),
  csrf: ({ csrf }) => required(csrf, 'csrf')(),
  block: ({ block }, name, _data, _context, body) => block(name, body),
  fill: ({ block }, name, _data, _context, body) => block(name, body).slice(0, 0),
}

/**
 * Liquid, which is the package `liquidjs`. The options are for `new Liquid`, and `filters` adds your own.
 *
 * @example
 * await app.register(views, { engine: liquid({ strictVariables: true }) })
 */
export function liquid({
  filters = {},
  ...options
}: EngineOptions & { filters?: Record<string, (...args: never[]) => unknown> } = {}): ViewEngine {
  const module = loadPeer<Module>('liquidjs')
  const engine = new module.Liquid({ outputEscape: 'escape', ...options })
  for (const [name, action] of Object.entries(TAGS))
    engine.registerTag(name, tagFor(module, action, name === 'block' || name === 'fill'))
  engine.registerFilter('getUrl', function (alias: string, ...pairs: [string, unknown][]) {
    return required(helpersOf(this.context).getUrl, 'getUrl')(alias, Object.fromEntries(pairs))
  })
  for (const [name, filter] of Object.entries(filters)) engine.registerFilter(name, filter as () => unknown)

  function compile(source: string): (data: Data, helpers: TextHelpers) => string {
    const template = engine.parse(source)
    // A copy, since `increment` writes to the data.
    return (data, helpers) =>
      engine.renderSync(
        template,
        { ...data },
        { globals: merge(engine.options.globals, { [HELPERS]: helpers }) },
      ) as string
  }

  return {
    extension: '.liquid',
    compile: (source) =>
      adapt(
        () => compile(source),
        (error) => (error as Partial<LiquidJs.LiquidError>).token?.getPosition()[0],
      ),
  }
}

function helpersOf(context: LiquidJs.Context): TextHelpers {
  return Reflect.get(context.globals, HELPERS) as TextHelpers
}

/** A tag of the form `{% name 'template', key: value %}`, perhaps with a body up to `{% endname %}`. */
function tagFor(
  { Tag, Hash, evalToken, toValueSync }: Module,
  action: Action,
  hasBody: boolean,
): Parameters<LiquidJs.Liquid['registerTag']>[1] {
  return class extends Tag {
    readonly #target: ReturnType<LiquidJs.Tokenizer['readValue']>
    readonly #hash: LiquidJs.Hash
    readonly #body: LiquidJs.Template[] = []

    constructor(
      token: LiquidJs.TagToken,
      rest: LiquidJs.TopLevelToken[],
      engine: LiquidJs.Liquid,
      parser: LiquidJs.Parser,
    ) {
      super(token, rest, engine)
      this.#target = this.tokenizer.readValue()
      if (/^\s*(?:with|for)\s/.test(this.tokenizer.remaining()))
        throw new SyntaxError('"with" and "for" are not supported here. Write key: value')
      this.#hash = new Hash(this.tokenizer)
      while (hasBody) {
        const next = rest.shift()
        if (next === undefined) throw new SyntaxError(`{% ${token.name} %} has no {% end${token.name} %}`)
        if ((next as LiquidJs.TagToken).name === `end${token.name}`) break
        this.#body.push(parser.parseToken(next, rest))
      }
    }

    render(context: LiquidJs.Context, emitter: LiquidJs.Emitter): void {
      const name = toValueSync(evalToken(this.#target, context)) as string
      const data = toValueSync(this.#hash.render(context)) as Data
      const body = (): string => toValueSync(this.liquid.renderer.renderTemplates(this.#body, context)) as string
      emitter.write(action(helpersOf(context), name, data, context, body))
    }
  }
}
