// Our tags for Liquid, and Liquid's `layout` and `block`, which also have to work with layouts of our kind.
import type * as LiquidJs from 'liquidjs'
import type { Frame } from '../frame.js'
import type { Data } from './engine.js'
import type { LiquidFiles, Module } from './liquid-files.js'
import { runOf, type Steps } from './liquid-run.js'
import { required } from './peer.js'

type TagClass = Parameters<LiquidJs.Liquid['registerTag']>[1]
type Arguments = [
  token: LiquidJs.TagToken,
  rest: LiquidJs.TopLevelToken[],
  engine: LiquidJs.Liquid,
  parser: LiquidJs.Parser,
]

/** A register of the context. It is set once Liquid's own `layout` has taken over, whose blocks are Liquid's too. */
const IS_NATIVE = 'flight.isNative'
/** The value of Liquid's register `blockMode` while a page gives its blocks to its layout. */
const STORING = 1

export function tagsFor(module: Module, files: LiquidFiles): Record<string, TagClass> {
  return {
    layout: layoutTag(module, files),
    block: blockTag(module, files),
    fill: fillTag(module),
    partial: partialTag(module),
    csrf: { render: (context) => required(runOf(context).frame.render.plugins.csrf, 'csrf')() },
  }
}

/** Leaves a layout of Liquid's kind to Liquid, and one that prints `content` to the frame. */
function layoutTag({ LayoutTag, evalToken }: Module, files: LiquidFiles): TagClass {
  return class extends LayoutTag {
    /** Liquid's `layout` takes the rest of the template as its body, which it cannot do from within another tag. */
    readonly #hasBody: boolean

    constructor(...[token, rest, engine, parser]: Arguments) {
      const hasBody = !isWithinTag(rest)
      super(token, hasBody ? rest : [], engine, parser)
      this.#hasBody = hasBody
    }

    override *render(context: LiquidJs.Context, emitter: LiquidJs.Emitter): Steps {
      const { frame } = runOf(context)
      const chosen = (yield this.#name(context)) as string | false | undefined
      // A fragment has no layout, unless it needs one to inherit from.
      const inherits = frame.render.fragment !== undefined && frame.file.compiledBy(files.parse).usesSuper
      const name = inherits ? chosen : (frame.forcedLayout ?? chosen)
      const file = name ? files.load(frame, 'layouts', name, this.token.file) : undefined

      if (file !== undefined && this.#hasBody && file.compiledBy(files.parse).isNativeLayout) {
        frame.forcedLayout = false
        frame.blocks.hasLayout = true
        context.setRegister(IS_NATIVE, true)
        const args = file.compiledBy(files.parse).blocks.has('')
          ? this.args
          : { render: () => this.#withContent(context) }
        yield super.render.call(
          Object.create(this, { file: { value: name }, args: { value: args } }) as this,
          context,
          emitter,
        )
      } else {
        frame.layout(file ?? (name === false ? false : undefined), (yield this.args.render(context)) as Data)
        yield super.render.call(Object.create(this, { file: { value: undefined } }) as this, context, emitter)
      }
    }

    /** A layout with no block for the rest of the page may still print it as `content`, in an include perhaps. */
    *#withContent(context: LiquidJs.Context): Steps<Data> {
      const args = (yield this.args.render(context)) as Data
      if ('content' in context.getAll()) return args
      const rest = context.getRegister<Record<string, LiquidJs.Template['render']>>('blocks')['']!
      const markup = (yield this.liquid.renderer.renderTemplates(
        [{ token: this.token, render: rest }],
        context,
      )) as string
      return markup.trim() === '' ? args : { content: markup, ...args }
    }

    *#name(context: LiquidJs.Context): Steps<unknown> {
      const { file } = this
      // That is how Liquid keeps `{% layout none %}`.
      if (file === undefined) return false
      if (typeof file === 'string') return file
      return yield Array.isArray(file) ? this.liquid.renderer.renderTemplates(file, context) : evalToken(file, context)
    }
  }
}

/** Whether these tokens close a tag that they have not opened. */
function isWithinTag(tokens: readonly LiquidJs.TopLevelToken[]): boolean {
  const open = new Map<string, number>()
  for (const { name } of tokens as readonly Partial<LiquidJs.TagToken>[]) {
    if (name === undefined || (open.get('comment') && name !== 'endcomment')) continue
    const opener = name.replace(/^end/, '')
    const count = (open.get(opener) ?? 0) + (opener === name ? 1 : -1)
    if (count < 0) return true
    open.set(opener, count)
  }
  return false
}

/** With a name in quotes, and outside Liquid's own layouts, it is our `block`. Otherwise it is Liquid's. */
function blockTag({ BlockTag }: Module, files: LiquidFiles): TagClass {
  return class extends BlockTag {
    readonly #isQuoted: boolean

    constructor(...args: Arguments) {
      super(...args)
      // Liquid ends a name at its first hyphen, and so takes `side-left` and `side-right` for one block.
      const [, quote, quoted, bare] = /^\s*(?:(['"])(.*?)\1|([\w-]+))/.exec(this.token.args) ?? []
      this.block = quoted ?? bare ?? this.block
      this.#isQuoted = quote !== undefined
    }

    override *render(context: LiquidJs.Context, emitter: LiquidJs.Emitter): Steps {
      const name = this.block
      if (name === '' || context.getRegister('blockMode') === STORING) return yield* super.render(context, emitter)

      const { frame } = runOf(context)
      const isNative = context.getRegister(IS_NATIVE) === true
      const isOurs = this.#isQuoted && !isNative
      const layout = isOurs ? undefined : frame.findLayout()
      let markup = isOurs || isNative || isInLayout(frame) ? frame.blocks.find(name, frame.file.path) : undefined
      if (markup === undefined) {
        const own = { token: this.token, render: super.render.bind(this) }
        markup = (yield this.liquid.renderer.renderTemplates([own], context)) as string
        if (isOurs || layout !== undefined) void frame.fill(name, markup)
        else frame.render.fragment?.consider(name, markup, frame.depth)
      }
      // Liquid does not print a block where it stands if a layout is going to.
      const isForLayout =
        layout !== undefined && (frame.blocks.hasLayout || layout.compiledBy(files.parse).blocks.has(name))
      if (!isForLayout || isNative) emitter.write(yield markup)
    }
  }
}

function isInLayout(frame: Frame | undefined): boolean {
  return frame !== undefined && (frame.page !== undefined || isInLayout(frame.outer))
}

/** `{% fill 'name' %}…{% endfill %}` */
function fillTag({ Tag, evalToken }: Module): TagClass {
  return class extends Tag {
    readonly #name: ReturnType<LiquidJs.Tokenizer['readValue']>
    readonly #body: LiquidJs.Template[] = []

    constructor(...[token, rest, engine, parser]: Arguments) {
      super(token, rest, engine)
      this.#name = this.tokenizer.readValue()
      for (let next = rest.shift(); (next as LiquidJs.TagToken | undefined)?.name !== 'endfill'; next = rest.shift()) {
        if (next === undefined) throw new SyntaxError('{% fill %} has no {% endfill %}')
        this.#body.push(parser.parseToken(next, rest))
      }
    }

    *render(context: LiquidJs.Context): Steps {
      const { frame } = runOf(context)
      const name = ((yield evalToken(this.#name, context, true)) ?? this.#name?.getText()) as string
      if (frame.blocks.find(name, frame.file.path) !== undefined) return
      void frame.fill(name, (yield this.liquid.renderer.renderTemplates(this.#body, context)) as string)
    }
  }
}

/** `{% partial 'name', key: value %}` */
function partialTag({ Tag, Hash, evalToken }: Module): TagClass {
  return class extends Tag {
    readonly #name: ReturnType<LiquidJs.Tokenizer['readValue']>
    readonly #data: LiquidJs.Hash

    constructor(...[token, rest, engine]: Arguments) {
      super(token, rest, engine)
      this.#name = this.tokenizer.readValue()
      if (/^\s*(?:with|for)\s/.test(this.tokenizer.remaining()))
        throw new SyntaxError('{% partial %} has no "with" or "for". Write key: value, or use {% render %}')
      this.#data = new Hash(this.tokenizer)
    }

    *render(context: LiquidJs.Context, emitter: LiquidJs.Emitter): Steps {
      const { frame } = runOf(context)
      const file = frame.load((yield evalToken(this.#name, context)) as string, this.token.file)
      emitter.write(yield frame.partial(file, (yield this.#data.render(context)) as Data))
    }
  }
}
