import { json } from '../escape.js'
import type { Frame } from '../frame.js'
import type { Call, Handlebars } from './handlebars-types.js'
import { required, textOf } from './peer.js'

type Action = (frame: Frame, argument: never, call: Call, context: unknown) => unknown

/** Our helpers, as Handlebars calls them. `running` gives the frame of the template that is calling. */
export function helpersFor(engine: Handlebars, running: () => Frame): Record<string, unknown> {
  const safe = (markup: string): object => new engine.SafeString(markup)
  const block = (frame: Frame, name: string, { fn }: Call, context: unknown): string =>
    textOf(frame.block(name, fn && (() => fn(context))))

  const actions: Record<string, Action> = {
    block: (...args) => safe(block(...args)),
    fill: (...args) => void block(...args),
    partial: (frame, name: string, { hash }) => safe(textOf(frame.partial(frame.load(name), hash))),
    layout: (frame, name: string | false, { hash }) => frame.layout(name, hash),
    getUrl: ({ render }, alias: string, { hash }) => required(render.plugins.getUrl, 'getUrl')(alias, hash),
    csrf: ({ render }) => safe(required(render.plugins.csrf, 'csrf')()),
    json: (_, value: unknown) => safe(json(value)),
  }

  /** In Handlebars a helper hides a variable of its name, so ours do what Handlebars would do without them. */
  function givingWay(name: string, action: Action): unknown {
    return function (this: unknown, ...args: unknown[]): unknown {
      const call = args.at(-1) as Call
      const hasArguments = args.length > 1
      const own = this === undefined || this === null ? undefined : call.lookupProperty(this, name)
      const isHelper = hasArguments ? typeof own !== 'function' : name === 'csrf' && own === undefined && !call.fn
      if (isHelper) return action(running(), args[0] as never, call, this)

      const value: unknown = typeof own === 'function' ? own.apply(this, args) : own
      return call.fn === undefined || hasArguments ? value : engine.helpers.blockHelperMissing.call(this, value, call)
    }
  }
  return Object.fromEntries(Object.entries(actions).map(([name, action]) => [name, givingWay(name, action)]))
}
