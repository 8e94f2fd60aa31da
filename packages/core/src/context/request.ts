import type { IncomingHttpHeaders } from 'node:http'
import { parse as parseCookies } from 'cookie'
import type { FastifyRequest } from 'fastify'
import type { Exchange } from '../exchange/exchange.js'
import { inAnyCase } from '../http/headers.js'
import { negotiate } from '../http/negotiate.js'
import { textOf } from '../input/parse-body.js'
import type { UploadedFile, UploadedFiles } from '../input/uploads.js'
import type { Context } from './context.js'
import { exchangeOf } from './exchange-key.js'

/**
 * `ctx.request`: the request as Flight describes it. Each field is worked out when it is read, and a header that is
 * missing gives an empty string. Register a subclass as `request` to add to it.
 *
 * @example
 * app.flight.post('/greet', ({ request }) => `Hello, ${request.data.name} at ${request.ip}`)
 */
export class Request<Data = Record<string, unknown>, Query = Record<string, unknown>> {
  readonly #exchange: Exchange
  #cookies: Record<string, string | undefined> | undefined
  #noData: Record<string, unknown> | undefined

  constructor(ctx: Context) {
    this.#exchange = exchangeOf(ctx)
  }

  /** The path and the query, as sent. */
  get url(): string {
    return this.#req.url
  }

  /** The `baseUrl` setting, or `/`. */
  get base(): string {
    return this.#exchange.settings.baseUrl || '/'
  }

  /** The method, after any override. */
  get method(): string {
    return this.#req.method
  }

  get referrer(): string {
    return this.getHeader('referer')
  }

  /** The client's address. Behind a proxy it needs Fastify's `trustProxy`, as `scheme` and `host` do. */
  get ip(): string {
    // Whatever its type says, Fastify has none once the connection has been reset.
    return this.#req.ip ?? ''
  }

  /** The client's address if a trusted proxy reported it, and otherwise empty. */
  get proxyIp(): string {
    return (this.#req.ips?.length ?? 0) > 1 ? this.ip : ''
  }

  /** Whether `X-Requested-With` says that a script sent the request. */
  get ajax(): boolean {
    return this.getHeader('x-requested-with').toLowerCase() === 'xmlhttprequest'
  }

  get scheme(): 'http' | 'https' {
    return this.#req.protocol?.toLowerCase() === 'https' ? 'https' : 'http'
  }

  get secure(): boolean {
    return this.scheme === 'https'
  }

  /** With the port, if the client named one. */
  get host(): string {
    return this.#req.host
  }

  get userAgent(): string {
    return this.getHeader('user-agent')
  }

  /** The `Content-Type` header. */
  get type(): string {
    return this.getHeader('content-type')
  }

  /** The body's length in bytes. */
  get length(): number {
    return Number(this.headers['content-length'] ?? this.getRawBody().length)
  }

  /** The `Accept` header. */
  get accept(): string {
    return this.getHeader('accept')
  }

  /** The query, with brackets read as in PHP. It is `ctx.req.query`, so a schema holds for it. */
  get query(): Query {
    return this.#req.query as Query
  }

  /** The JSON, form or multipart fields; `{}` for any other body. It is `ctx.req.body`, so a schema holds for it. */
  get data(): Data {
    const { body } = this.#req
    const isData = typeof body === 'object' && body !== null && !(body instanceof Uint8Array)
    return (isData ? body : (this.#noData ??= {})) as Data
  }

  get cookies(): Record<string, string | undefined> {
    const { cookies } = this.#req as { cookies?: Record<string, string | undefined> | null }
    return cookies ?? (this.#cookies ??= { ...parseCookies(this.getHeader('cookie')) })
  }

  /** The uploads, by field name. */
  get files(): UploadedFiles {
    return this.#exchange.arrival.received?.files ?? {}
  }

  /** They are listed in lower case, and found under any. */
  get headers(): IncomingHttpHeaders {
    return inAnyCase(this.#req.headers)
  }

  /** The first upload of a field. */
  getFile(field: string): UploadedFile | undefined {
    return this.getFiles(field)[0]
  }

  /** The uploads of a field that is named `field` or `field[]`. */
  getFiles(field: string): UploadedFile[] {
    const files = this.#exchange.arrival.received?.form?.files ?? []
    return files.filter(([name]) => name === field || name === `${field}[]`).map(([, file]) => file)
  }

  /** The body's exact text, with any UTF-8 byte order mark; empty for a multipart form. */
  getBody(): string {
    const { received } = this.#exchange.arrival
    return received === undefined ? '' : textOf(received.bytes, received.type, received.rules.fallbackCharset)
  }

  /** The body's exact bytes, as a webhook's signature covers them; empty for a multipart form. */
  getRawBody(): Buffer {
    return this.#exchange.arrival.received?.bytes ?? Buffer.alloc(0)
  }

  /** A header, by its name in any letter case. */
  getHeader(name: string, otherwise = ''): string {
    const value: unknown = this.headers[name.toLowerCase()]
    if (Array.isArray(value)) return value.join(', ')
    return typeof value === 'string' ? value : otherwise
  }

  /** Flight's other name for `getHeader`. */
  header(name: string, otherwise = ''): string {
    return this.getHeader(name, otherwise)
  }

  /** A copy of `headers`. */
  getHeaders(): IncomingHttpHeaders {
    return inAnyCase({ ...this.headers })
  }

  /** The scheme, host, path and query. */
  getFullUrl(): string {
    return this.url.startsWith('/') ? this.getBaseUrl() + this.url : this.url
  }

  /** The scheme and host: `https://example.com`. */
  getBaseUrl(): string {
    return `${this.scheme}://${this.host}`
  }

  /** The one of these types that the `Accept` header likes best; `undefined` if it takes none. */
  negotiateContentType<Type extends string>(types: readonly Type[]): Type | undefined {
    return negotiate(this.#req.headers, types)
  }

  get #req(): FastifyRequest {
    return this.#exchange.request
  }
}
