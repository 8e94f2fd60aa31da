import { parse as parseCookies } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { AccessTokens } from './access.js'
import { BOOLEAN, checkOptions, TEXT, TEXTS } from './checks.js'
import type { JwtUser } from './claims.js'
import { BadFormat, Forbidden, Missing } from './errors.js'
import { isRefusal, refuse } from './refusal.js'

export interface GuardOptions {
  /** The token must have one of these in its `role` or `roles` claim. */
  roles?: string | readonly string[] | undefined
  /** Lets a request without a token through, with `request.user` left `null`. A bad token is still refused. */
  optional?: boolean | undefined
  /** The word before the token in `Authorization`. Default: `Bearer`. */
  scheme?: string | undefined
  /** The name of a cookie to read when that header has no token. */
  cookie?: string | undefined
}

/** What a guard needs of a Flight context. */
interface Exchange {
  readonly req: FastifyRequest
  readonly reply: FastifyReply
}

/** One value for both uses: a Fastify `onRequest` hook, and Flight middleware. */
export interface Guard {
  (request: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void): void
  before(ctx: Exchange): unknown
}

export function createGuard(access: AccessTokens, options: GuardOptions = {}): Guard {
  checkOptions(options, {
    roles: TEXTS,
    optional: BOOLEAN,
    scheme: [(value) => typeof value === 'string' && /^[\w-]+$/.test(value), 'one word'],
    cookie: TEXT,
  })
  const { optional = false, scheme = 'Bearer', cookie } = options
  const roles: readonly unknown[] | undefined = options.roles === undefined ? undefined : [options.roles].flat()
  const exact = `${scheme} `
  const lenient = new RegExp(`^${scheme}(?:[ \\t]+|$)`, 'i')

  function tokenOf({ headers }: FastifyRequest): string | undefined {
    const { authorization = '' } = headers
    const start = authorization.startsWith(exact) ? exact.length : lenient.exec(authorization)?.[0].length
    const token = start === undefined ? '' : authorization.slice(start).trim()
    if (token !== '' || cookie === undefined || headers.cookie === undefined) return token || undefined
    return parseCookies(headers.cookie)[cookie] || undefined
  }

  function admit(request: FastifyRequest, user: JwtUser): true {
    if (roles !== undefined && !namesOneOf(user.role, roles) && !namesOneOf(user.roles, roles)) throw new Forbidden()
    request.user = user
    return true
  }

  function answer(exchange: Exchange, error: unknown): false {
    if (!isRefusal(error)) throw error
    refuse(exchange.reply, error, scheme)
    return false
  }

  /** Whether the request may go on. If not, it has been answered. */
  function before(exchange: Exchange): boolean | Promise<boolean> {
    const request = exchange.req
    // A browser sends no credentials with a preflight, so a 401 would block the real request.
    if (request.method === 'OPTIONS' && request.headers['access-control-request-method'] !== undefined) {
      exchange.reply.code(204).send()
      return false
    }
    try {
      const token = tokenOf(request)
      if (token === undefined) {
        if (optional && roles === undefined) return true
        throw request.headers.authorization ? new BadFormat(scheme) : new Missing()
      }
      const user = access.check(token)
      if (!(user instanceof Promise)) return admit(request, user)
      return user.then((claims) => admit(request, claims)).catch((error: unknown) => answer(exchange, error))
    } catch (error) {
      return answer(exchange, error)
    }
  }

  function hook(req: FastifyRequest, reply: FastifyReply, done: (error?: Error) => void): void {
    const admitted = before({ req, reply })
    if (admitted === true) done()
    else if (admitted !== false)
      admitted.then((later) => later && done(), done).catch((error: unknown) => reply.send(error))
  }

  return Object.assign(hook, { before })
}

function namesOneOf(claim: unknown, roles: readonly unknown[]): boolean {
  return Array.isArray(claim) ? claim.some((role) => roles.includes(role)) : roles.includes(claim)
}
