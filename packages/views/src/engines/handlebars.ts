import { compileFunction } from 'node:vm'
import { escaperLike } from '../escape.js'
import { atLine, located } from '../failure.js'
import { frameOf, type Frame } from '../frame.js'
import type { TemplateFile } from '../template-file.js'
import { bundledHandlebars } from './bundled.js'
import type { Data, Helpers, LayoutTraits, TemplateWithTraits, ViewEngine } from './engine.js'
import { helpersFor } from './handlebars-helpers.js'
import { partialFinder, type PartialsDir } from './handlebars-partials.js'
import type { Container, Handlebars, HandlebarsEngine, Render, Specification } from './handlebars-types.js'
import { loadPeer, setUp, textOf, type AdapterOptions, type EngineOptions } from './peer.js'

export interface HandlebarsOptions<Engine = HandlebarsEngine> extends AdapterOptions<Engine> {
  readonly helpers?: Record<string, (...args: never[]) => unknown> | undefined
  /** Folders of partials, as express-handlebars takes them. Default: `partials` in the views folder. */
  readonly partialsDir?: PartialsDir | readonly PartialsDir[] | undefined
  /** Options for running a template, such as `allowProtoPropertiesByDefault`. */
  readonly runtimeOptions?: EngineOptions | undefined
}

/**
 * Handlebars, which is the package `handlebars`. Any other options are for `Handlebars.compile`.
 *
 * @example
 * await app.register(views, { engine: handlebars({ strict: true, helpers: { shout: (text) => text.toUpperCase() } }) })
 */
export function handlebars<Engine = HandlebarsEngine>({
  module: given,
  setup,
  helpers = {},
  partialsDir,
  runtimeOptions,
  ...options
}: EngineOptions & HandlebarsOptions<Engine> = {}): ViewEngine {
  const module = loadPeer<Handlebars>('handlebars', 'create', given ?? bundledHandlebars())
  const engine = module.create()
  const findPartial = partialFinder(partialsDir)
  const escapeText = escaperLike(engine.escapeExpression)
  /** Handlebars never waits, so one variable can hold the frame that is running. */
  let current: Frame | undefined
  /** Each compiled template has a container. Its path is what a name in it is relative to. */
  const paths = new WeakMap<Container, string>()
  /** A loop asks for the same partial in each turn. */
  const lastPartials = new WeakMap<Frame, { name: string; from: string; render: Render }>()

  function within(frame: Frame, render: () => string): string {
    const outer = current
    current = frame
    try {
      return render()
    } catch (error) {
      throw atLine(error, lineOf(error))
    } finally {
      current = outer
    }
  }

  /** Handlebars gives the partial its context and options. The frame is for our blocks, layouts and depth limit. */
  function asPartial(file: TemplateFile): Render {
    return (context, partialOptions) => {
      const frame = current!.enter(file, typeof context === 'object' ? (context ?? undefined) : undefined)
      const render = file.compiledBy(compileAlone)
      let markup: string
      try {
        markup = within(frame, () => render(context, partialOptions))
      } catch (error) {
        throw located(error, file.path)
      }
      return textOf(frame.finish(markup))
    }
  }

  // The functions of `VM` are there to be replaced, but all instances share the object.
  const { resolvePartial } = engine.VM
  engine.VM = {
    ...engine.VM,
    resolvePartial(partial, context, call) {
      const known = resolvePartial.call(this, partial, context, call)
      if (known !== undefined || current === undefined || call.name === '@partial-block') return known
      const from = paths.get(this) ?? current.file.path
      const last = lastPartials.get(current)
      if (last !== undefined && last.name === call.name && last.from === from) return last.render

      const file = findPartial(current, call.name, from)
      // The body of a partial block stands in for a partial that is missing.
      if (file === undefined && call.fn !== undefined) return undefined
      const render = asPartial(file ?? current.load(call.name, from))
      lastPartials.set(current, { name: call.name, from, render })
      return render
    },
  }

  function adjust(container: Container, path: string): void {
    const { escapeExpression, lookupProperty } = container
    paths.set(container, path)
    container.lookupProperty = (holder, name) =>
      current?.render.contextReader?.read(holder, name) ?? lookupProperty(holder, name)
    if (escapeExpression === engine.escapeExpression)
      container.escapeExpression = (value) => (typeof value === 'string' ? escapeText(value) : escapeExpression(value))
  }

  function compileAlone(source: string, path: string): Render {
    let specification: Specification
    try {
      specification = compileFunction(`return ${engine.precompile(source, { ...options })}`)() as Specification
    } catch (error) {
      throw atLine(error, lineOf(error))
    }
    const render = engine.template(specification)
    // Only a template's main function is given the container, so a stand-in for that is run once.
    const { main } = specification
    specification.main = (container) => adjust(container, path)
    render({})
    specification.main = main
    return render
  }

  function compile(source: string, path: string): TemplateWithTraits {
    const render = compileAlone(source, path)
    const template = (data: Data, own: Helpers): string => within(frameOf(own), () => render(data, runtimeOptions))
    return Object.assign(template, { traits: traitsOf(module, engine.parse(source), Boolean(options.noEscape)) })
  }

  engine.registerHelper({ ...helpersFor(engine, () => current!), ...helpers })
  setUp(engine as Engine, setup)
  return { extension: '.hbs', compile }
}

function traitsOf({ Visitor }: Handlebars, program: unknown, noEscape: boolean): LayoutTraits {
  const printed = new Set<string>()
  let hasPartialBlock = false
  let usesOurNames = false
  const visitor = new Visitor()
  visitor.MustacheStatement = ({ escaped, path }) => {
    usesOurNames ||= path.parts?.[0] === 'partial'
    if (noEscape || !escaped) printed.add(path.parts?.filter((part) => part !== 'root').join('.') ?? '')
  }
  visitor.PartialStatement = ({ name }) => void (hasPartialBlock ||= name.original === '@partial-block')
  visitor.accept(program)
  return {
    printed,
    usesOurNames,
    hasNoPlaceForPage: hasPartialBlock && !printed.has('content') && !printed.has('body'),
  }
}

function lineOf(error: unknown): number | undefined {
  const { lineNumber, message } = Object(error) as { lineNumber?: number; message?: string }
  return lineNumber ?? (Number(/^(?:Parse|Lexical) error on line (\d+)/.exec(String(message))?.[1]) || undefined)
}
