import { fastifyCookie } from '@fastify/cookie'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { BadOption } from '../errors.js'
import type { CookieOptions } from '../settings.js'

/** What a response does to the cookie: sets it to an id, perhaps with a lifetime of its own, or expires it (`null`). */
export type CookieUpdate = { readonly id: string; readonly maxAge: number | undefined } | null

/** Each cookie of our name costs a read of the store, so a request may offer only so many. */
const MAX_DUPLICATES = 16

/** The cookie that carries the id. */
export class SessionCookie {
  readonly #name: string
  readonly #start: string
  readonly #signed: boolean
  readonly #secure: boolean | 'auto'
  readonly #attributes: Omit<CookieOptions, 'name' | 'signed' | 'secure'>
  #warned = false

  private constructor({ name = 'flight_session', signed = false, secure = 'auto', ...attributes }: CookieOptions) {
    this.#name = name
    this.#start = `${name}=`
    this.#signed = signed
    // Browsers drop these cookies unless they are Secure.
    const mustBeSecure =
      /^__(?:Host|Secure)-/i.test(name) || /^none$/i.test(String(attributes.sameSite)) || attributes.partitioned
    this.#secure = secure === 'auto' && mustBeSecure ? true : secure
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

  /** A browser sends several cookies of one name if they differ in path or domain. */
  read(request: FastifyRequest): string[] {
    const header = request.headers.cookie
    if (header === undefined) return []
    // Most often ours is the only cookie, and has nothing to decode.
    const only = this.#signed || !header.startsWith(this.#start) ? '' : header.slice(this.#start.length)
    if (/^[\w-]+$/.test(only)) return [only]

    const pairs = header.includes(';') ? header.split(';').filter((pair) => pair.includes(this.#name)) : [header]
    const values: string[] = []
    for (const pair of pairs) {
      const sent = fastifyCookie.parse(pair)[this.#name]
      const value = sent && this.#signed ? request.server.unsignCookie(sent).value : sent
      if (value && values.push(value) === MAX_DUPLICATES) break
    }
    return values
  }

  /** The text of the Set-Cookie header. */
  serialize({ request, server }: FastifyReply, update: CookieUpdate): string {
    const https = request.protocol === 'https'
    if (!https && this.#secure !== false) this.#warnOfProxy(request)
    const attributes = { ...this.#attributes, secure: this.#secure === 'auto' ? https : this.#secure }
    if (update === null)
      return fastifyCookie.serialize(this.#name, '', { ...attributes, maxAge: 0, expires: new Date(0) })
    const { id, maxAge } = update
    const lifetime = maxAge === undefined ? undefined : { maxAge, expires: undefined }
    return fastifyCookie.serialize(this.#name, this.#signed ? server.signCookie(id) : id, {
      ...attributes,
      ...lifetime,
    })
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
