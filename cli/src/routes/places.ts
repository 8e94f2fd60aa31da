import { findSourceMap } from 'node:module'
import { isAbsolute } from 'node:path'
import { fileURLToPath } from 'node:url'

export interface Place {
  readonly file: string
  readonly line: number
}

const STACK_DEPTH = 60
const IN_FASTIFY = /[\\/]node_modules[\\/](?:fastify|avvio)[\\/]/
const IN_A_PACKAGE = /[\\/]node_modules[\\/]/

/** The calls that led to the caller, innermost first, as places in source files. */
export function callStack(): Place[] {
  const settings = {
    stackTraceLimit: Error.stackTraceLimit,
    prepareStackTrace: Reflect.get(Error, 'prepareStackTrace') as unknown,
  }
  const holder = { stack: [] as NodeJS.CallSite[] }
  try {
    Error.stackTraceLimit = STACK_DEPTH
    Error.prepareStackTrace = (_, sites) => sites
    Error.captureStackTrace(holder, callStack)
    return holder.stack.slice(1).flatMap((site) => placeOf(site) ?? [])
  } finally {
    Object.assign(Error, settings)
  }
}

function placeOf(site: NodeJS.CallSite): Place | undefined {
  const name = site.getFileName()
  const line = site.getLineNumber()
  if (!name || line === null) return undefined
  const origin = findSourceMap(name)?.findOrigin(line, site.getColumnNumber() ?? 1)
  const source = origin && 'fileName' in origin ? origin : { fileName: name, lineNumber: line }
  const file = source.fileName.startsWith('file:') ? fileURLToPath(source.fileName) : source.fileName
  return isAbsolute(file) ? { file, line: source.lineNumber } : undefined
}

/** Where a route was declared: in the application if that had a hand in it, or else in the plugin that did. */
export function declarationIn(stack: readonly Place[], isFlightRoute: boolean): Place | undefined {
  const outside = stack.filter(({ file }) => !IN_FASTIFY.test(file))
  // The core is one file, and it is the one that calls Fastify for a Flight route. A linked copy is in no node_modules.
  const core = isFlightRoute ? outside[0]?.file : undefined
  const callers = outside.filter(({ file }) => file !== core && !file.startsWith(import.meta.dirname))
  return callers.find(({ file }) => !IN_A_PACKAGE.test(file)) ?? callers[0]
}
