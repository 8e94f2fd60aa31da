// Gives Nunjucks the templates that `extends`, `include` and `import` name.
import type { Frame } from '../frame.js'
import { withText } from '../markup.js'
import { merge } from '../merge.js'
import type { TemplateFile } from '../template-file.js'
import { fromCallback, toCallback, type Callback } from './callbacks.js'
import type { Compiler } from './nunjucks-compiler.js'
import { failureOf } from './nunjucks-runtime.js'
import type { Body, Environment, NativeTemplate, Nunjucks, Run } from './nunjucks-types.js'

/** A compiled template that prints nothing, for `ignore missing`. */
const NOTHING = { type: 'code', obj: { root: ((_run, _context, _scope, _runtime, done) => done(null, '')) as Body } }

/** The template, tied to one run of it. */
export function inFrame(template: NativeTemplate, frame: Frame, fail: Run['fail']): NativeTemplate & { env: Run } {
  const run = Object.assign(Object.create(template.env) as Run, { frame, parent: frame, variables: frame.data, fail })
  return Object.assign(Object.create(template) as NativeTemplate, { env: run })
}

/**
 * Replaces `getTemplate`, since a loader would not know which render is asking, and so in which folders to look.
 * `running` gives the run for an extension that renders with the environment itself.
 */
export function installLoader(
  module: Nunjucks,
  environment: Environment,
  compile: Compiler,
  running: () => Run | undefined,
): void {
  /** What `extends` gets. A template with a parent has made its choice of a layout. */
  function asParent(file: TemplateFile, run: Run): NativeTemplate {
    run.parent = run.parent.enter(file)
    run.frame.layout(false)
    return file.compiledBy(compile).template
  }

  /** What `include` and `import` get. Nunjucks renders the one, and asks the other for its exports. */
  function asPart(file: TemplateFile, outer: Run): NativeTemplate {
    const { template } = file.compiledBy(compile)
    const frame = outer.frame.enter(file)
    const part = inFrame(template, frame, outer.fail)
    const render: typeof part.rootRenderFunc = (run, context, scope, runtime, callback) =>
      toCallback(() => {
        const markup = fromCallback((done) => template.rootRenderFunc(run, context, scope, runtime, done))
        return withText(markup, (text) => frame.finish(text))
      }, callback)
    const getExported: typeof part.getExported = (...args) => {
      const { ctx, globals } = frame.render
      const imported = inFrame(template, frame, outer.fail)
      imported.env.variables = merge({ ctx }, globals)
      let exported: unknown
      const runImport = (done: Callback): void =>
        template.getExported.call(imported, ...args.slice(0, -1), (error: unknown, result: unknown) => {
          exported = result
          // From here on, its macros run as part of the template that imported them.
          imported.env.frame = outer.frame
          done(error, '')
        })
      toCallback(
        () => fromCallback(runImport),
        (error) => (args.at(-1) as Callback<unknown>)(error, exported),
      )
    }
    part.rootRenderFunc = render
    part.getExported = getExported
    return part
  }

  function load(run: Run, name: unknown, from: string, isParent: boolean, mayBeMissing: boolean): NativeTemplate {
    const { library } = run.frame.render
    const text = (name instanceof module.runtime.SafeString ? name.valueOf() : name) as string
    const file = mayBeMissing ? library.find(text, from) : library.load(text, from)
    if (file === undefined) return new module.Template(NOTHING, environment, text, true)
    return isParent ? asParent(file, run) : asPart(file, run)
  }

  const getTemplate = environment.getTemplate.bind(environment)
  environment.getTemplate = function (this: Partial<Run>, name, ...rest) {
    const run = this.frame === undefined ? running() : (this as Run)
    if (run === undefined || name instanceof module.Template) return getTemplate(name, ...rest)
    // Only `extends` asks for a template that is compiled at once. A callback may stand in any place.
    const [isEager, parentName, ignoreMissing] = rest
    const callback = rest.find((argument) => typeof argument === 'function') as Callback<unknown> | undefined
    const from = typeof parentName === 'string' ? parentName : run.frame.file.path
    let template: NativeTemplate
    try {
      template = load(run, name, from, isEager === true && callback !== undefined, ignoreMissing === true)
    } catch (error) {
      if (callback === undefined) throw error
      return callback(failureOf(module, error, from))
    }
    return callback === undefined ? template : callback(null, template)
  }
}
