import { compileFunction } from 'node:vm'
import { Eta, type EtaConfig } from 'eta'
import { BadOption } from '../errors.js'
import { escapeHtml } from '../escape.js'
import type { Template, ViewEngine } from './engine.js'
import { toCode, type Code } from './eta-code.js'

const OPTIONS = ['tags', 'parse', 'autoTrim', 'rmWhitespace'] as const

/** Eta's options for reading a template. */
export type EtaOptions = Partial<Pick<EtaConfig, (typeof OPTIONS)[number]>>

/** What a template may call, as code. `include` is Eta's own name for a partial. */
const HELPERS: ReadonlyMap<string, string> = new Map([
  ['partial', '__helpers.partial'],
  ['include', '__helpers.partial'],
  ['layout', '__helpers.layout'],
  ['getUrl', '__helpers.getUrl'],
  ['csrf', '__helpers.csrf'],
  ['block', '(name, write) => __helpers.block(name, write && (() => __capture(write)))'],
])

const CAPTURE = `function __capture(write) {
  const outer = __out; __out = '';
  const taken = (result) => { const inner = __out || (typeof result === 'string' ? __escape(result) : ''); __out = outer; return inner };
  const result = write();
  return result instanceof Promise ? result.then(taken) : taken(result);
}`.replaceAll('\n', ' ')

/** A template is compiled once for each set of its names that data provide, and keeps this many of those. */
const MAX_VARIANTS = 32

/**
 * The default engine. Eta reads the template; data are local variables in it, and also on `it`.
 *
 * @example
 * await app.register(views, { engine: eta({ tags: ['{{', '}}'] }) })
 */
export function eta(options: EtaOptions = {}): ViewEngine {
  const unknown = Object.keys(options).find((name) => !(OPTIONS as readonly string[]).includes(name))
  if (unknown !== undefined) throw new BadOption(unknown, `is not one that eta() takes: ${OPTIONS.join(', ')}`)
  // With `debug`, the parser notes each tag's line.
  const parser = new Eta({ ...options, debug: true })
  return { extension: '.eta', compile: (source, file) => toTemplate(toCode(parse(parser, source)), file) }
}

function parse(parser: Eta, source: string): ReturnType<Eta['parse']> {
  try {
    return parser.parse(source)
  } catch (error) {
    const [, message, line] = /^(.*) at line (\d+)/.exec((error as Error).message) ?? []
    throw message === undefined ? error : atLine(new SyntaxError(message), Number(line))
  }
}

// `with (data)` would need no variants, but it halves the speed of a template.
function toTemplate(code: Code, file: string): Template {
  const { names } = code
  const variants = new Map<string, Template>()
  return (data, helpers) => {
    let key = ''
    for (const name of names) if (Object.hasOwn(data, name)) key += `${name},`
    let variant = variants.get(key)
    if (variant === undefined) {
      variant = build(
        code,
        names.filter((name) => Object.hasOwn(data, name)),
        file,
      )
      if (variants.size === MAX_VARIANTS) variants.delete(variants.keys().next().value!)
      variants.set(key, variant)
    }
    return variant(data, helpers)
  }
}

function build({ body, lines, called, awaits }: Code, provided: readonly string[], file: string): Template {
  // A name that the template calls is the helper, whatever the data hold under it.
  const helpers = [...HELPERS].filter(([name]) => called.has(name))
  const locals = [
    ...provided.filter((name) => !(called.has(name) && HELPERS.has(name))).map((name) => `${name} = it.${name}`),
    ...helpers.map(([name, helper]) => `${name} = typeof it.${name} === 'function' ? it.${name} : ${helper}`),
  ]
  // In strict mode an assignment to an undeclared name fails, where it would leak from one request into the next.
  const head = `'use strict'; return ${awaits ? 'async ' : ''}function (it, __helpers) { var ${["__out = ''", '__line = 1', ...locals].join(', ')}; ${CAPTURE} try {`
  const source = `${head}\n${body}} catch (error) { throw __atLine(error, __line) } return __out }`
  try {
    return compileFunction(source, ['__escape', '__text', '__atLine'], { filename: `${file} (compiled)` })(
      escaped,
      text,
      atLine,
    ) as Template
  } catch (error) {
    const generated = Number(/\(compiled\):(\d+)/.exec((error as Error).stack ?? '')?.[1])
    throw atLine(error, lines[generated - 2] ?? lines.at(-1) ?? 1)
  }
}

function text(value: unknown): string {
  if (typeof value === 'string') return value
  if (value instanceof Promise) {
    value.catch(() => {})
    throw new TypeError('This value is a promise. Write "await" before it')
  }
  return value === undefined || value === null ? '' : `${value as string}`
}

function escaped(value: unknown): string {
  return typeof value === 'number' ? `${value}` : escapeHtml(text(value))
}

/** In a wrapper, since what was thrown may be shared, frozen, or no object at all. */
function atLine(error: unknown, line: number): Error {
  return Object.assign(new Error(error instanceof Error ? error.message : String(error), { cause: error }), { line })
}
