import { Eta, type EtaConfig } from 'eta'
import { BadOption } from '../errors.js'
import { escapeHtml } from '../escape.js'
import { atLine } from '../failure.js'
import { frameOf } from '../frame.js'
import { TemplateFile } from '../template-file.js'
import type { Data, Helpers, Markup, TemplateWithTraits, ViewEngine } from './engine.js'
import { toCode } from './eta-code.js'
import { text, toTemplate, type Runtime } from './eta-template.js'
import { loadPeer, setUp, type AdapterOptions } from './peer.js'
import { settled, traitsOf } from './script.js'

/** Eta's other options are about finding and caching files, which is the plugin's work. */
const OPTIONS = [
  'autoEscape',
  'autoFilter',
  'autoTrim',
  'customTags',
  'escapeFunction',
  'filterFunction',
  'functionHeader',
  'outputFunctionName',
  'parse',
  'plugins',
  'rmWhitespace',
  'tags',
  'useWith',
  'varName',
] as const

/** Eta's options for reading and running a template, and those of every adapter. */
export type EtaOptions = Partial<Pick<EtaConfig, (typeof OPTIONS)[number]>> & AdapterOptions<Eta>

/**
 * The default engine. Eta reads the template; data are local variables in it, and also on `it`.
 *
 * @example
 * await app.register(views, { engine: eta({ tags: ['{{', '}}'] }) })
 */
export function eta({ module = { Eta }, setup, ...options }: EtaOptions = {}): ViewEngine {
  const unknown = Object.keys(options).find((name) => !(OPTIONS as readonly string[]).includes(name))
  if (unknown !== undefined) throw new BadOption(unknown, `is not one that eta() takes: ${OPTIONS.join(', ')}`)
  const engine = new (loadPeer<{ Eta: typeof Eta }>('eta', 'Eta', module).Eta)({ escapeFunction: escaped, ...options })

  // Templates that `loadTemplate` is given under a name such as `@card`.
  const named = new Map<unknown, TemplateFile>()
  const loadTemplate = engine.loadTemplate.bind(engine)
  engine.loadTemplate = (name, template, settings) => {
    loadTemplate(name, template, settings)
    const isAsync = engine.templatesSync.get(name) === undefined
    const compiled = () => (data: Data) => (isAsync ? engine.renderAsync(name, data) : engine.render(name, data))
    named.set(
      name,
      typeof template === 'string'
        ? new TemplateFile(name, template, { compile })
        : new TemplateFile(name, '', { compile: compiled }),
    )
  }

  function include(helpers: Helpers, name: string, data: Data = {}): Markup {
    const file = named.get(name)
    // With data, even empty ones, the partial gets a copy of `it`, as it does in Eta.
    return file === undefined ? helpers.partial(name, data) : frameOf(helpers).partial(file, data)
  }

  function layout(helpers: Helpers, name: string | false, data?: Data): string {
    const file = named.get(name)
    return file === undefined ? helpers.layout(name, data) : frameOf(helpers).layout(file, data)
  }

  function compile(source: string, file: string): TemplateWithTraits {
    const { escapeFunction } = engine.config
    const escape = escapeFunction === escaped ? escaped : (value: unknown) => escapeFunction(settled(value))
    const runtime: Runtime = { escape, include, layout }
    const code = toCode(parse(engine, source), engine.config)
    const { printed } = code.usage
    const traits = { ...traitsOf(code.usage), takesOwnBlocks: printed.has('body') && !printed.has('content') }
    return Object.assign(toTemplate(code, file, engine, runtime), { traits })
  }

  setUp(engine, setup)
  return { extension: '.eta', compile }
}

function parse(engine: Eta, source: string): ReturnType<Eta['parse']> {
  try {
    // With `debug`, the parser notes each tag's line.
    return engine.withConfig({ debug: true }).parse(source)
  } catch (error) {
    const [, message, line] = /^(.*) at line (\d+)/.exec((error as Error).message) ?? []
    throw message === undefined ? error : atLine(new SyntaxError(message), Number(line))
  }
}

function escaped(value: unknown): string {
  return typeof value === 'number' ? `${value}` : escapeHtml(text(value))
}
