import { parseCookie, stringifySetCookie } from 'cookie'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { BadOption } from '../errors.js'
import type { CookieOptions } from '../settings.js'

/** What a response does to the cookie: sets it to an id, perhaps with a lifetime of its own, or expires it (`null`). */
export type CookieUpdate = { readonly id: string; readonly maxAge: number | undefined } | null

/** What @fastify/cookie adds to the server when it is registered with a secret. */
interface Signer {
  signCookie(value: string): string
  unsignCookie(value: string): { value: string | null }
}

type Attributes = Omit<CookieOptions, 'name' | 'signed' | 'secure'>

/** Each cookie of our name costs a read of the store, so a request may offer only so many. */
const MAX_DUPLICATES = 16

/** The cookie that carries the id. */
export class SessionCookie {
  readonly #name: string
  readonly #start: string
  readonly #signed: boolean
  readonly #secure: boolean | 'auto'
  readonly #attributes: Attributes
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

  static create(fastify: FastifyInstance, options: CookieOptions): SessionCookie {
    const cookie = new SessionCookie(options)
    try {
      setCookieText(cookie.#name, 'id', cookie.#attributes)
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
      const sent = parseCookie(pair)[this.#name]
      const value = sent && this.#signed ? signerOf(request.server).unsignCookie(sent).value : sent
      if (value && values.push(value) === MAX_DUPLICATES) break
    }
    return values
  }

  /** The text of the Set-Cookie header. */
  serialize({ request, server }: FastifyReply, update: CookieUpdate): string {
    const https = request.protocol === 'https'
    if (!https && this.#secure !== false) this.#warnOfProxy(request)
    const attributes = { ...this.#attributes, secure: this.#secure === 'auto' ? https : this.#secure }
    if (update === null) return setCookieText(this.#name, '', { ...attributes, maxAge: 0, expires: new Date(0) })
    const { id, maxAge } = update
    const lifetime = maxAge === undefined ? undefined : { maxAge, expires: undefined }
    return setCookieText(this.#name, this.#signed ? signerOf(server).signCookie(id) : id, {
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

function signerOf(server: FastifyInstance): Signer {
  return server as unknown as Signer
}

function setCookieText(name: string, value: string, options: Attributes & { secure?: boolean }): string {
  // The library refuses a fraction of a second, which @fastify/cookie rounds down.
  const maxAge = typeof options.maxAge === 'number' ? Math.floor(options.maxAge) : options.maxAge
  return stringifySetCookie({ ...options, name, value, maxAge }, options)
}
