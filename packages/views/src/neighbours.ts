// What this plugin uses of the core and session plugins, where they are registered. It imports neither.
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Data, Helpers } from './engines/engine.js'
import { escapeHtml } from './escape.js'

/** The part that the core's engine and a request's `ctx` have in common. */
export interface Flight {
  get(name: string): unknown
  set(name: string, value: unknown): void
  getUrl(alias: string, params?: Data): string
  triggerEvent(name: string, ...args: unknown[]): unknown
}

/** The core's variables that overrule the options `path` and `extension`. */
export const PATH_VARIABLE = 'flight.views.path'
export const EXTENSION_VARIABLE = 'flight.views.extension'

/** The core's getter for a request's `ctx`. */
const CONTEXT = Symbol.for('fastify-flight.context')
/** The methods of a view that the core calls, for `ctx.render` and for its error page. */
export const RENDER = Symbol.for('fastify-flight.render')
export const WRAP = Symbol.for('fastify-flight.wrap')

export function engineOf(fastify: FastifyInstance): Flight | undefined {
  return (fastify as { flight?: Flight }).flight
}

export function contextOf(request: FastifyRequest | undefined): Flight | undefined {
  return (request as { [CONTEXT]?: Flight } | undefined)?.[CONTEXT]
}

export function helpersFrom(
  flight: Flight | undefined,
  request: FastifyRequest | undefined,
): Pick<Helpers, 'getUrl' | 'csrf'> {
  return {
    getUrl: flight && ((alias, params) => flight.getUrl(alias, params)),
    csrf: request !== undefined && 'session' in request ? () => csrfInput(request.session) : undefined,
  }
}

function csrfInput(session: unknown): string {
  const token = (session as { csrfToken?(): string } | undefined)?.csrfToken?.()
  if (token === undefined)
    throw new TypeError('csrf() needs a session of @fastify-flight/session, and this route has none')
  return `<input type="hidden" name="csrf_token" value="${escapeHtml(token)}">`
}
