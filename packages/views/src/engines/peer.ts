// What the adapters for optional engines have in common.
import { createRequire } from 'node:module'
import { MissingEngine } from '../errors.js'
import type { Data, Helpers, Template } from './engine.js'

/** An engine's own options, as its documentation gives them. */
export type EngineOptions = Readonly<Record<string, unknown>>

/** The helpers of an engine that renders synchronously, so that all markup is text. */
export interface TextHelpers extends Omit<Helpers, 'partial' | 'block'> {
  readonly partial: (name: string, data?: Data) => string
  readonly block: (name: string, content?: () => string) => string
}

export function loadPeer<Module>(name: string): Module {
  const require = createRequire(import.meta.url)
  try {
    require.resolve(name)
  } catch {
    throw new MissingEngine(name, name)
  }
  return require(name) as Module
}

/**
 * Compiles with an engine that wraps or rewrites errors, and gives them back with a `line`. An error from a partial
 * goes around the engine, so that it arrives as it was.
 */
export function adapt(
  compile: () => (data: Data, helpers: TextHelpers) => string,
  lineOf: (error: Error) => number | undefined,
): Template {
  const located = (error: unknown): Error => {
    const failure = error instanceof Error ? error : new Error(String(error))
    const line = lineOf(failure) || undefined
    return Object.assign(new Error(failure.message, { cause: failure }), { line })
  }
  let render: ReturnType<typeof compile>
  try {
    render = compile()
  } catch (error) {
    throw located(error)
  }

  return (data, helpers) => {
    let inner: unknown
    function partial(name: string, own?: Data): string {
      try {
        return helpers.partial(name, own) as string
      } catch (error) {
        inner = error
        throw new Error('A partial failed', { cause: error })
      }
    }
    try {
      return render(data, { ...(helpers as TextHelpers), partial })
    } catch (error) {
      throw inner ?? located(error)
    }
  }
}

/** A helper that needs another plugin, or an error that names the plugin. */
export function required<Helper>(helper: Helper | undefined, name: 'getUrl' | 'csrf'): Helper {
  if (helper !== undefined) return helper
  throw new TypeError(`${name} needs the plugin @fastify-flight/${name === 'csrf' ? 'session' : 'core'}`)
}
