import { compileFunction } from 'node:vm'
import { escaperLike } from '../escape.js'
import { atLine } from '../failure.js'
import { bundledEjs } from './bundled.js'
import type { Data, Helpers, Markup, TemplateWithTraits, ViewEngine } from './engine.js'
import { loadPeer, setUp, type AdapterOptions, type EngineOptions } from './peer.js'
import {
  captureCode,
  CAPTURES_ENDED,
  isCallOf,
  parseScript,
  settled,
  traitsOf,
  usageOf,
  usesHelper,
  type Usage,
} from './script.js'

type Escape = (value: unknown) => string

/** The package `ejs`. Name the type of the parameter of `setup` to see more of it. */
export interface EjsEngine {
  delimiter?: string | undefined
  openDelimiter?: string | undefined
  closeDelimiter?: string | undefined
}

interface Ejs extends EjsEngine {
  readonly escapeXML: Escape
  readonly Template: new (source: string, options: EngineOptions) => EjsTemplate
}

interface EjsTemplate {
  readonly opts: { localsName: string; escapeFunction: Escape; strict: boolean; context: unknown }
  /** After `compile`, the body of the template's function. */
  readonly source: string
  compile(): unknown
}

/** What a template may call, as code. `include` is EJS's own name for a partial. */
const HELPERS: Readonly<Record<string, string>> = {
  partial: '__helpers.partial',
  include: '__helpers.partial',
  layout: '__helpers.layout',
  getUrl: '__helpers.getUrl',
  csrf: '__helpers.csrf',
  json: '__helpers.json',
  block: '(name, write) => __helpers.block(name, write && (() => __capture(write)))',
}

/**
 * EJS, which is the package `ejs`. The options are for `ejs.compile`.
 *
 * @example
 * await app.register(views, { engine: ejs({ rmWhitespace: true }) })
 */
export function ejs({ module, setup, ...options }: EngineOptions & AdapterOptions<EjsEngine> = {}): ViewEngine {
  const engine = loadPeer<Ejs>('ejs', 'Template', module ?? bundledEjs())
  const { escapeXML } = engine
  const escapeText = escaperLike(escapeXML)
  const escape: Escape = (value) => (typeof value === 'string' ? escapeText(value) : escapeXML(value))
  setUp<EjsEngine>(engine, setup)

  function compile(source: string, file: string): TemplateWithTraits {
    // EJS writes the code, but it would find includes by itself, and rewrite the message of any error that it meets.
    const template = new engine.Template(source, { ...options, async: true, compileDebug: true, filename: undefined })
    try {
      template.compile()
    } catch (error) {
      throw atLine(new SyntaxError((error as Error).message.split('\n')[0], { cause: error }), undefined)
    }
    const { localsName, escapeFunction, context } = template.opts
    const usage = usageOf(parseScript(template.source), {
      dataName: localsName,
      escapeName: 'escapeFn',
      outputOf: (node) =>
        node.type === 'CallExpression' && isCallOf(node, '__append') ? node.arguments[0] : undefined,
    })
    const make = compileFunction(
      functionOf(template, usage, Boolean(options.async)),
      ['escapeFn', '__settled', '__atLine'],
      {
        filename: `${file} (compiled)`,
      },
    )
    const run = make(escapeFunction === escapeXML ? escape : escapeFunction, settled, atLine) as (
      locals: Data,
      helpers: Helpers,
    ) => Markup
    const render = (data: Data, helpers: Helpers): Markup => run.call(context, localsOf(data), helpers)
    return Object.assign(render, { traits: traitsOf(usage) })
  }

  return { extension: '.ejs', compile }
}

function functionOf({ source, opts }: EjsTemplate, usage: Usage, isAsync: boolean): string {
  // The helpers are on `locals` too, but `locals.json` is left to the data.
  const isCalled = (name: string): boolean =>
    usage.called.has(name) || (name !== 'json' && usage.calledOnData.has(name))
  const helpers = Object.entries(HELPERS).filter(([name]) => isCalled(name) || usesHelper(usage, name))
  const declarations = helpers.map(([name, code]) => {
    const local = `${opts.localsName}.${name}`
    const isMissing = isCalled(name) ? `typeof ${local} !== 'function'` : `${local} === undefined`
    const helper = name === 'include' && isAsync && usage.awaits ? `async (...args) => ${code}(...args)` : code
    return `if (${isMissing}) ${local} = ${helper}; var ${name} = ${local};`
  })
  return `${opts.strict ? "'use strict';" : ''} return ${usage.awaits ? 'async ' : ''}function (${opts.localsName}, __helpers) {
    var __line = 1, __open = 0, __capture; ${declarations.join(' ')}
    try {
      __append = (value) => { if (value !== undefined && value !== null) __output += __settled(value) };
      ${usage.names.has('block') ? captureCode('__output') : ''}
      ${source.replace(/return __output;\s*$/, `${CAPTURES_ENDED} $&`)}
    } catch (error) { throw __atLine(error, __line) }
  }`
}

/** A copy without a prototype, as EJS makes one. Within `with`, a key could stand in for a name of the code's own. */
function localsOf(data: Data): Data {
  const locals = Object.create(null) as Record<string, unknown>
  for (const name of Object.getOwnPropertyNames(data)) {
    if (GENERATED.has(name)) continue
    const descriptor = Object.getOwnPropertyDescriptor(data, name)!
    if ('value' in descriptor) locals[name] = descriptor.value
    else Object.defineProperty(locals, name, descriptor)
  }
  return locals
}

const GENERATED = new Set(['__append', '__line', '__output', 'escapeFn'])
