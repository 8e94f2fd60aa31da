import { merge } from '../merge.js'
import type { Data, ViewEngine } from './engine.js'
import { adapt, loadPeer, type EngineOptions } from './peer.js'

interface Ejs {
  compile(source: string, options: EngineOptions): (data: Data) => string
}

/** Lets `block` take what a function writes. EJS collects its output in this variable. */
const CAPTURE =
  'const block = (name, write) => __helpers.block(name, write && (() => { const outer = __output; __output = ""; write(); const inner = __output; __output = outer; return inner }));'

/**
 * EJS, which is the package `ejs`. Its `include` is `partial`. The options are for `ejs.compile`.
 *
 * @example
 * await app.register(views, { engine: ejs({ rmWhitespace: true }) })
 */
export function ejs(options: EngineOptions = {}): ViewEngine {
  const loaded = loadPeer<Ejs & { default?: Ejs }>('ejs')
  const engine = loaded.default ?? loaded
  const { openDelimiter = '<', delimiter = '%', closeDelimiter = '>' } = options as Record<string, string>

  return {
    extension: '.ejs',
    compile: (source) =>
      adapt(
        () => {
          const prelude = /\bblock\s*\(/.test(source)
            ? `${openDelimiter}${delimiter} ${CAPTURE} ${delimiter}${closeDelimiter}`
            : ''
          // Only compile() is given options: render() would take them from the data.
          const template = engine.compile(prelude + source, {
            ...options,
            async: false,
            cache: false,
            compileDebug: true,
            filename: undefined,
          })
          return (data, helpers) => {
            const { partial, layout, getUrl, csrf } = helpers
            return template(merge(data, { partial, include: partial, layout, getUrl, csrf, __helpers: helpers }))
          }
        },
        (error) => {
          const [, line, message] = /^ejs:(\d+)\n.*?\n\n(.*)$/s.exec(error.message) ?? []
          error.message = message ?? error.message
          return Number(line)
        },
      ),
  }
}
