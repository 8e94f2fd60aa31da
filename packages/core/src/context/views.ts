// How the core works with the views plugin, where that is registered. Neither imports the other.
import { NeedsViews } from '../base/errors.js'
import { andThen, type Eventually } from '../base/eventually.js'
import type { Exchange } from '../exchange/exchange.js'
import { HTML } from '../exchange/output.js'

/** The request's getter for its `ctx`, which templates get. */
export const CONTEXT = Symbol.for('fastify-flight.context')
const RENDER = Symbol.for('fastify-flight.render')
const WRAP = Symbol.for('fastify-flight.wrap')

interface View {
  [RENDER]?(...args: unknown[]): Eventually<string | undefined>
  [WRAP]?(content: string, data: object): Eventually<string | undefined>
}

function viewOf({ request }: Exchange): View | undefined {
  return (request as { view?: View }).view
}

export function render(exchange: Exchange, args: unknown[]): Eventually<void> {
  const view = viewOf(exchange)
  if (view?.[RENDER] === undefined) throw new NeedsViews()
  return andThen(view[RENDER](...args), (page) => (page === undefined ? undefined : exchange.output.append(page, HTML)))
}

/** The content in the layout; `undefined` if there is none, or it fails. */
export function inLayout(exchange: Exchange, content: string, title: string): Eventually<string | undefined> {
  function failed(error: unknown): undefined {
    exchange.request.log.warn({ err: error }, 'The layout failed for the error page')
    return undefined
  }
  try {
    const page = viewOf(exchange)?.[WRAP]?.(content, { title })
    return page instanceof Promise ? page.catch(failed) : page
  } catch (error) {
    return failed(error)
  }
}
