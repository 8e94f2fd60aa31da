import type { TemplateWithTraits, ViewEngine } from './engines/engine.js'
import { located } from './failure.js'

type Compiler<Compiled> = (source: string, file: string) => Compiled

const IS_TEMPLATE_FILE = Symbol.for('fastify-flight.template-file')

/** Unlike `instanceof`, it knows a file that an adapter from a second copy of this package has made. */
export function isTemplateFile(value: unknown): value is TemplateFile {
  return typeof value === 'object' && value !== null && IS_TEMPLATE_FILE in value
}

/** A template's text, and what has been compiled from it. */
export class TemplateFile {
  readonly path: string
  readonly source: string
  readonly #engine: Pick<ViewEngine, 'compile'>
  readonly #compiled = new Map<Compiler<unknown>, unknown>()
  #template: TemplateWithTraits | undefined

  constructor(path: string, source: string, engine: Pick<ViewEngine, 'compile'>) {
    this.path = path
    this.source = source
    this.#engine = engine
  }

  get [IS_TEMPLATE_FILE](): true {
    return true
  }

  /** As the adapter compiles it, for use as a page, a layout or a partial. */
  get template(): TemplateWithTraits {
    return (this.#template ??= this.#compile((source, path) => this.#engine.compile(source, path)))
  }

  /** In an engine's own form, for its own includes. Each compiler runs once. */
  compiledBy<Compiled>(compiler: Compiler<Compiled>): Compiled {
    let compiled = this.#compiled.get(compiler) as Compiled | undefined
    if (compiled === undefined) this.#compiled.set(compiler, (compiled = this.#compile(compiler)))
    return compiled
  }

  #compile<Compiled>(compiler: Compiler<Compiled>): Compiled {
    try {
      return compiler(this.source, this.path)
    } catch (error) {
      throw located(error, this.path)
    }
  }
}
