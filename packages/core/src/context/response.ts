import type { OutgoingHttpHeaders } from 'node:http'
import { badArgument } from '../base/errors.js'
import type { Exchange } from '../exchange/exchange.js'
import { HTML } from '../exchange/output.js'
import { toFunction, type Callable } from '../extension/callable.js'
import { setHeaders } from '../fastify/replies.js'
import { setCookieHeader, type CookieOptions } from '../http/cookies.js'
import { cacheHeaders, type Time } from '../http/expires.js'
import { checkHeader, checkStatus, headerEntries, inAnyCase, type HeaderArguments } from '../http/headers.js'
import type { Html } from '../http/html.js'
import type { BodyCallback } from '../http/response-defaults.js'
import type { Context } from './context.js'
import { exchangeOf } from './exchange-key.js'

/**
 * `ctx.response`: the response while it is being put together. Register a subclass as `response` to change it.
 *
 * @example
 * ctx.response.status(201).header('Location', '/users/7').write('Created')
 */
export class Response {
  readonly #exchange: Exchange

  constructor(ctx: Context) {
    this.#exchange = exchangeOf(ctx)
  }

  /** The status. */
  status(): number
  /** Sets the status. */
  status(status: number): this
  status(status?: number): number | this {
    const { raw } = this.#exchange.reply
    if (status === undefined) return raw.statusCode
    if (this.#open) raw.statusCode = checkStatus(status)
    return this
  }

  /** Sets one header, or several from an object. `Set-Cookie` adds; any other replaces. */
  header(...header: HeaderArguments): this {
    if (!this.#open) return this
    const { reply } = this.#exchange
    if (typeof header[0] === 'string') {
      checkHeader(header[0], header[1]!)
      // Older versions of Fastify keep a Set-Cookie array, and add each request's cookies to it.
      reply.header(header[0], Array.isArray(header[1]) ? [...header[1]] : header[1])
    } else setHeaders(reply, Object.fromEntries(headerEntries(header)))
    return this
  }

  /** Flight's other name for `header`. */
  setHeader(...header: HeaderArguments): this {
    return this.header(...header)
  }

  /** A header's value, by its name in any letter case. */
  getHeader(name: string): string | string[] | undefined {
    const { reply, written } = this.#exchange
    const value = reply.getHeader(name) ?? (name.toLowerCase() === 'content-type' ? written?.type : undefined)
    return typeof value === 'number' ? String(value) : value
  }

  /** A copy of the headers so far. They are listed in lower case, and found under any. */
  getHeaders(): OutgoingHttpHeaders {
    const type = this.getHeader('content-type')
    const headers = { ...this.#exchange.reply.getHeaders(), ...(type !== undefined && { 'content-type': type }) }
    return inAnyCase(headers as OutgoingHttpHeaders)
  }

  /**
   * Sets a cookie, for the path `/` unless the options name another.
   *
   * @example
   * ctx.response.cookie('theme', 'dark', { maxAge: 86_400, sameSite: 'lax' })
   */
  cookie(name: string, value: string, options: CookieOptions = {}): this {
    const header = setCookieHeader(name, value, options)
    const { reply } = this.#exchange
    // Fastify's header would take the place of cookies that were set on the raw response.
    const onRaw = reply.raw.getHeader('set-cookie')
    if (this.#open && onRaw !== undefined && reply.getHeader('set-cookie') === onRaw) reply.header('set-cookie', onRaw)
    return this.header('set-cookie', header)
  }

  /** Has the client drop a cookie. `path` and `domain` must be those that it was set with. */
  clearCookie(name: string, options: CookieOptions = {}): this {
    return this.cookie(name, '', { ...options, expires: 0, maxAge: 0 })
  }

  /**
   * Adds to the body, unescaped. The response is `text/html` unless it has a type.
   *
   * @param overwrite `true` drops the body so far.
   */
  write(text: string | number | Html | Uint8Array, overwrite?: unknown): this {
    const exchange = this.#exchange
    if (exchange.isMuted) return this
    if (overwrite === true && exchange.isStreaming)
      throw badArgument('Once a stream has begun, "overwrite"', 'false', true)
    if (overwrite === true) exchange.output.clear()
    exchange.output.append(text instanceof Uint8Array ? text : String(text ?? ''), HTML)
    return this
  }

  /** Whether the response has been handed over, or on a streamed route has begun. Its headers are then final. */
  sent(): boolean {
    const { isDone, isStreaming, isSentByUser } = this.#exchange
    return isDone || isStreaming || isSentByUser
  }

  /** The body so far, as text; empty for a stream. */
  getBody(): string {
    return this.#exchange.output.text()
  }

  /** Drops the body, and keeps the status and the headers. */
  clearBody(): this {
    if (!this.#exchange.isMuted) this.#exchange.output.clear()
    return this
  }

  /** Drops the body and the headers, and sets the status back to 200. */
  clear(): this {
    if (!this.#open || this.#exchange.isMuted) return this
    const { reply, output } = this.#exchange
    for (const name of Object.keys(reply.getHeaders())) reply.removeHeader(name)
    output.replace(undefined, undefined)
    return this.status(200)
  }

  /**
   * Lets clients and proxies cache the response until a time; with `false`, not at all.
   *
   * @example
   * ctx.response.cache('+5 minutes')
   */
  cache(until: Time | false): this {
    if (this.#open) this.#exchange.reply.removeHeader('pragma')
    return this.header(cacheHeaders(until))
  }

  /** Adds a callback that changes this response's body before it is sent. They run in the order added. */
  addResponseBodyCallback(callback: Callable<BodyCallback>): this {
    if (this.#open) this.#exchange.output.addCallback(toFunction(callback, 'A body callback'))
    return this
  }

  get #open(): boolean {
    return !this.#exchange.isFrozen
  }
}
