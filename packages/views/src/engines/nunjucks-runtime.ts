// The functions that a compiled Nunjucks template calls, with our helpers added.
import { escaperLike, json } from '../escape.js'
import { atLine, located } from '../failure.js'
import type { Frame } from '../frame.js'
import type { Data } from './engine.js'
import type { Nunjucks, Runtime, Scope } from './nunjucks-types.js'
import { required, textOf } from './peer.js'

type Helper = (frame: Frame, path: string, ...args: never[]) => unknown

/** `{% call block("name") %}` hands its body over as `caller`. */
function block(frame: Frame, name: string, { caller }: { caller?: () => unknown } = {}): string {
  return textOf(frame.block(name, caller && (() => String(caller()))))
}

/** Makes the function that gives the runtime for one template, from its path and the names that it calls. */
export function runtimeMaker(nunjucks: Nunjucks): (path: string, called: ReadonlySet<unknown>) => Runtime {
  const native = nunjucks.runtime
  const escapeText = escaperLike(nunjucks.lib.escape)
  const safe = (markup: string): object => new native.SafeString(markup)
  const helpers = new Map<string, Helper>([
    ['partial', (frame, path, name: string, data?: Data) => safe(textOf(frame.partial(frame.load(name, path), data)))],
    ['layout', (frame, _, name: string | false, data?: Data) => frame.layout(name, data)],
    ['block', (frame, _, name: string, body?: object) => safe(block(frame, name, body))],
    ['fill', (frame, _, name: string, body?: object) => block(frame, name, body).slice(0, 0)],
    [
      'getUrl',
      ({ render }, _, alias: string, params?: Data) => required(render.plugins.getUrl, 'getUrl')(alias, params),
    ],
    ['csrf', ({ render }) => safe(required(render.plugins.csrf, 'csrf')())],
    ['json', (_frame, _path, value: unknown) => safe(json(value))],
  ])

  return (path, called) => {
    function helperFor(frame: Frame, name: string): unknown {
      const helper = helpers.get(name)
      return helper && ((...args: never[]) => helper(frame, path, ...args))
    }
    const own: Partial<Runtime> = {
      suppressValue: (value, autoescape) =>
        autoescape && typeof value === 'string' ? escapeText(value) : native.suppressValue(value, autoescape),

      contextOrFrameLookup(context, scope, name) {
        const value = native.contextOrFrameLookup(context, scope, name)
        if (value !== undefined || name in context.ctx) return value
        const { variables, frame } = context.env
        if (Object.hasOwn(variables, name)) return variables[name]
        // A template that never calls a helper has no such name. One that does may test for it first.
        const isAbsent = (name === 'csrf' || name === 'getUrl') && frame.render.plugins[name] === undefined
        return called.has(name) && !isAbsent ? helperFor(frame, name) : undefined
      },

      callWrap: (callee, name, context, args) =>
        native.callWrap(
          typeof callee === 'function' ? callee : (helperFor(context.env.frame, name) ?? callee),
          name,
          context,
          args,
        ),

      // The compiled code counts lines from 0.
      handleError: (error, line) => failureOf(nunjucks, error, path, line + 1),
    }
    return Object.assign(Object.create(native) as Runtime, own)
  }
}

const LOOP_FIELDS = new Map(
  ['index', 'index0', 'revindex', 'revindex0', 'first', 'last', 'length'].map((field) => [`loop.${field}`, field]),
)

/** Each turn of a loop sets these seven names. Nunjucks would split each anew, which takes much of a page's time. */
export function scopeClass({ Frame: NativeScope }: Runtime): Runtime['Frame'] {
  return class LoopScope extends NativeScope {
    override set(name: string, value: unknown, resolveUp?: boolean): void {
      const field = resolveUp ? undefined : LOOP_FIELDS.get(name)
      if (field === undefined) super.set(name, value, resolveUp)
      else (this.variables.loop ||= {})[field] = value
    }

    override push(isolateWrites?: boolean): Scope {
      return new LoopScope(this, isolateWrites)
    }
  }
}

/** Takes an error out of the wrappers that Nunjucks has put around it, and gives it its place if it has none yet. */
export function failureOf(nunjucks: Nunjucks, error: unknown, path: string, line?: number): unknown {
  if (!(error instanceof nunjucks.lib.TemplateError)) return located(atLine(error, line), path)
  if (error.cause !== undefined) return failureOf(nunjucks, error.cause, path, line)
  const message = error.message.replace(/^\(.*\n\s*/, '')
  return located(atLine(new Error(message), (error as { lineno?: number }).lineno ?? line), path)
}
