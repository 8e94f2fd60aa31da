import type { IncomingHttpHeaders } from 'node:http'
import type { Context } from './context.js'
import type { Exchange } from './exchange.js'
import { exchangeOf } from './exchange-key.js'

/**
 * `ctx.request`: the request as Flight describes it. Register a subclass as `request` to add to it.
 *
 * @example
 * app.flight.route('/echo', (ctx) => `${ctx.request.method} ${ctx.request.url}`)
 */
export class Request {
  readonly #exchange: Exchange

  constructor(ctx: Context) {
    this.#exchange = exchangeOf(ctx)
  }

  /** The path and the query, as sent. */
  get url(): string {
    return this.#exchange.request.url
  }

  /** The `baseUrl` setting, or `/`. */
  get base(): string {
    return this.#exchange.settings.baseUrl || '/'
  }

  get method(): string {
    return this.#exchange.request.method
  }

  /** By name in lower case. */
  get headers(): IncomingHttpHeaders {
    return this.#exchange.request.headers
  }
}
