import { fastifyCookie } from '@fastify/cookie'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { BadOption } from './errors.js'
import type { CookieOptions } from './settings.js'

/** The cookie that carries the id. */
export class SessionCookie {
  readonly #name: string
  readonly #signed: boolean
  readonly #secure: boolean | 'auto'
  readonly #attributes: Omit<CookieOptions, 'name' | 'signed' | 'secure'>
  #warned = false

  private constructor({ name = 'flight_session', signed = false, secure = 'auto', ...attributes }: CookieOptions) {
    this.#name = name
    this.#signed = signed
    // Browsers drop these cookies unless they are Secure.
    this.#secure =
      secure === 'auto' && (/^__(?:Host|Secure)-/.test(name) || attributes.sameSite === 'none') ? true : secure
    this.#attributes = { path: '/', httpOnly: true, sameSite: 'lax', ...attributes }
  }

  static async create(fastify: FastifyInstance, options: CookieOptions): Promise<SessionCookie> {
    // The parser loads when its plugin is first registered. In a scope of its own, that leaves the host free to do so too.
    if (!fastify.hasDecorator('parseCookie'))
      await fastify.register(async (scope) => {
        await scope.register(fastifyCookie)
      })
    const cookie = new SessionCookie(options)
    try {
      fastifyCookie.serialize(cookie.#name, 'id', cookie.#attributes)
    } catch (error) {
      throw new BadOption('cookie', `is not valid: ${(error as Error).message}`)
    }
    fastify.addHook('onReady', async () => {
      if (cookie.#signed && !fastify.hasDecorator('signCookie'))
        throw new BadOption('cookie.signed', 'needs @fastify/cookie, registered with a secret')
    })
    return cookie
  }

  read(request: FastifyRequest): string | undefined {
    const header = request.headers.cookie
    const value = header === undefined ? undefined : fastifyCookie.parse(header)[this.#name]
    return value !== undefined && this.#signed ? (request.server.unsignCookie(value).value ?? undefined) : value
  }

  /** `null` expires it. */
  write(reply: FastifyReply, id: string | null): void {
    const https = reply.request.protocol === 'https'
    if (!https && this.#secure !== false) this.#warnOfProxy(reply.request)
    const attributes = { ...this.#attributes, secure: this.#secure === 'auto' ? https : this.#secure }
    const value = id !== null && this.#signed ? reply.server.signCookie(id) : (id ?? '')
    const expiry = id === null ? { maxAge: 0, expires: new Date(0) } : undefined
    reply.header('set-cookie', fastifyCookie.serialize(this.#name, value, { ...attributes, ...expiry }))
  }

  #warnOfProxy(request: FastifyRequest): void {
    if (this.#warned || (this.#secure === 'auto' && !String(request.headers['x-forwarded-proto']).includes('https')))
      return
    this.#warned = true
    request.log.warn(
      this.#secure === 'auto'
        ? "The session cookie is not Secure, although a proxy reports HTTPS. Set Fastify's trustProxy."
        : "The session cookie is Secure, but the request came over HTTP. Behind a proxy, set Fastify's trustProxy.",
    )
  }
}
