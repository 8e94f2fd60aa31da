// Makes a function of an Eta template's code, in which the data are local variables.
import { compileFunction } from 'node:vm'
import type { Eta } from 'eta'
import { atLine } from '../failure.js'
import type { Template } from './engine.js'
import type { Code } from './eta-code.js'
import { captureCode, CAPTURES_ENDED, settled, usesHelper } from './script.js'

/** What a template's code calls, under these names with `__` before them. */
export interface Runtime {
  readonly escape: (value: unknown) => string
  readonly include: (...args: never[]) => unknown
  readonly layout: (...args: never[]) => unknown
}

/** A template is compiled once for each set of its names that data provide, and keeps this many of those. */
const MAX_VARIANTS = 32

const NO_VARIABLES = new Set(['arguments', 'eval', 'undefined'])

/** What a template may call, as code. */
function helpersOf({ config }: Eta): Map<string, string> {
  const block = '(name, write) => __helpers.block(name, write && (() => __capture(write, __returned)))'
  return new Map([
    ['partial', '__helpers.partial'],
    ['getUrl', '__helpers.getUrl'],
    ['csrf', '__helpers.csrf'],
    ['json', '__helpers.json'],
    ['block', block],
    ['blockAsync', `async ${block}`],
    ['layout', '(name, data) => __layout(__helpers, name, data)'],
    ['include', '(name, data) => __include(__helpers, name, data)'],
    ['includeAsync', 'async (name, data) => __include(__helpers, name, data)'],
    ['capture', '(write) => __capture(write)'],
    ['captureAsync', 'async (write) => __capture(write)'],
    [config.outputFunctionName, '(value) => { __out += __text(value) }'],
  ])
}

// `with (data)` would need no variants, but it halves the speed of a template.
export function toTemplate(code: Code, file: string, eta: Eta, runtime: Runtime): Template {
  const names = [...code.usage.names].filter((name) => name !== eta.config.varName && !NO_VARIABLES.has(name))
  const variants = new Map<string, Template>()
  return (data, helpers) => {
    let key = ''
    for (const name of names) if (Object.hasOwn(data, name)) key += `${name},`
    let variant = variants.get(key)
    if (variant === undefined) {
      const locals = names.flatMap((name) => declarationOf(name, Object.hasOwn(data, name), code, eta) ?? [])
      variant = build(code, locals, file, eta, runtime)
      if (variants.size === MAX_VARIANTS) variants.delete(variants.keys().next().value!)
      variants.set(key, variant)
    }
    return variant(data, helpers)
  }
}

function declarationOf(name: string, isProvided: boolean, { usage }: Code, eta: Eta): string | undefined {
  const provided = `${eta.config.varName}.${name}`
  const helper = usesHelper(usage, name) ? helpersOf(eta).get(name) : undefined
  if (isProvided && helper !== undefined && usage.called.has(name))
    return `${name} = typeof ${provided} === 'function' ? ${provided} : ${helper}`
  if (isProvided) return `${name} = ${provided}`
  if (helper !== undefined) return `${name} = ${helper}`
  // Eta alone makes the `i` of `for (i = 0; …)` a global, which all requests share. Here it is the template's own.
  return usage.assigned.has(name) && usage.read.has(name) && !(name in globalThis) ? name : undefined
}

function build(
  { body, lines, usage }: Code,
  locals: readonly string[],
  file: string,
  eta: Eta,
  runtime: Runtime,
): Template {
  const { config } = eta
  const variables = ["__out = ''", '__line = 1', '__open = 0', '__capture', ...locals].join(', ')
  // A function that shares `__out` slows every use of it, so these two are there only if the template needs them.
  const capture = ['block', 'blockAsync', 'capture', 'captureAsync'].some((name) => usage.names.has(name))
    ? captureCode('__out')
    : ''
  const processed = config.plugins.reduce(
    (code, plugin) => (plugin.processFnString?.(code, config) as string | undefined) ?? code,
    body,
  )
  const internals = processed.includes('__eta') ? INTERNALS : ''
  // In strict mode an assignment to an undeclared name fails, where it would leak from one request into the next.
  const source = `'use strict'; return ${usage.awaits ? 'async ' : ''}function (${config.varName}, __helpers) { var ${variables}; ${capture} ${internals} try {
${processed}
;${CAPTURES_ENDED} } catch (error) { throw __atLine(error, __line) } return __out }`

  const given = {
    __escape: runtime.escape,
    __include: runtime.include,
    __layout: runtime.layout,
    __text: text,
    __returned: (result: unknown) => (typeof result === 'string' ? runtime.escape(result) : ''),
    __atLine: atLine,
  }
  try {
    const make = compileFunction(source, Object.keys(given), { filename: `${file} (compiled)` })
    return (make(...Object.values(given)) as Template).bind(eta)
  } catch (error) {
    const generated = Number(/\(compiled\):(\d+)/.exec((error as Error).stack ?? '')?.[1])
    throw atLine(error, lines[generated - 2] ?? lines.at(-1))
  }
}

/** Eta's plugins write to this object of its own generated code. */
const INTERNALS =
  'const __eta = { get res() { return __out }, set res(text) { __out = text }, e: __escape, f: this.config.filterFunction };'

export function text(value: unknown): string {
  if (typeof value === 'string') return value
  return value === undefined || value === null ? '' : `${settled(value) as string}`
}
