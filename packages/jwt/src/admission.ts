import { parse as parseCookies } from 'cookie'
import type { FastifyRequest } from 'fastify'
import type { AccessTokens } from './access.js'
import { BOOLEAN, checkOptions, FUNCTION, isThenable, TEXT, TEXTS, type Rule } from './checks.js'
import type { JwtUser } from './claims.js'
import { BadFormat, BadOption, Forbidden, Missing } from './errors.js'
import { withOptions } from './expected.js'
import { hasAllScopes, hasOneRole } from './permissions.js'
import type { Settings } from './settings.js'

/** A list is what a repeated header or query parameter gives. It is refused as a malformed token. */
type FoundToken = string | readonly string[] | false | null | undefined

export interface GuardOptions {
  /** The token must have one of these roles. */
  roles?: string | readonly string[] | undefined
  /** Where the roles are: a claim's name, or a path as a list. Default: the plugin's, or else `role` and `roles`. */
  rolesClaim?: string | readonly string[] | undefined
  /** The token must have all of these, in its claims `scope`, `scp` or `permissions`. */
  scopes?: string | readonly string[] | undefined
  /** The token must be for one of these, in place of the plugin's `audience`. */
  audience?: string | readonly string[] | undefined
  /** Runs for every request whose token has passed all else. Anything but `true` is a 403. */
  check?: ((claims: JwtUser, request: FastifyRequest) => boolean | undefined | Promise<boolean | undefined>) | undefined
  /** Lets a request without a token through, with `request.user` left `null`. A bad token is still refused. */
  optional?: boolean | undefined
  /** The word before the token in `Authorization`. Default: `Bearer`. */
  scheme?: string | undefined
  /** The name of a cookie to read when that header has no token. */
  cookie?: string | undefined
  /** Finds the token, in place of `Authorization` and `cookie`. */
  token?: ((request: FastifyRequest) => FoundToken | Promise<FoundToken>) | undefined
  /** Sends a refusal to the error handler, as `@fastify/auth` needs. Default: the guard answers it. */
  throws?: boolean | undefined
}

/** Sets `request.user`, or throws a refusal. It gives a promise only if it has to wait. */
export type Admission = (request: FastifyRequest) => Promise<void> | undefined

/** The characters that RFC 6749 allows in a scope. They are safe between the quotes of a challenge. */
const SCOPE = /^[!#-[\]-~]+$/

const RULES: Record<keyof GuardOptions, Rule> = {
  roles: TEXTS,
  rolesClaim: TEXTS,
  scopes: [
    (value) => TEXTS[0](value) && [value as string].flat().every((scope) => SCOPE.test(scope)),
    'a scope or a list of scopes, each in ASCII without spaces or quotes',
  ],
  audience: TEXTS,
  check: FUNCTION,
  optional: BOOLEAN,
  scheme: [(value) => typeof value === 'string' && /^[\w-]+$/.test(value), 'one word'],
  cookie: TEXT,
  token: FUNCTION,
  throws: BOOLEAN,
}

/** Decides who may pass a guard. What happens to the others is up to `guard.ts`. */
export function createAdmission(access: AccessTokens, settings: Settings, options: GuardOptions): Admission {
  checkOptions(options, RULES)
  const { roles, scopes, check, cookie, scheme = 'Bearer', rolesClaim = settings.rolesClaim } = options
  if (options.token !== undefined && cookie !== undefined)
    throw new BadOption('cookie', 'has no effect beside "token". Read the cookie in that function')

  const findToken = options.token ?? headerReader(scheme, cookie)
  const readsHeader = options.token === undefined
  const expected = withOptions(settings.expected, { audience: options.audience })
  const hasRole = roles === undefined ? undefined : hasOneRole([roles].flat(), rolesClaim)
  const hasScopes = scopes === undefined ? undefined : hasAllScopes([scopes].flat())
  const admitsGuests = options.optional === true && roles === undefined && scopes === undefined

  function authenticate(request: FastifyRequest, found: FoundToken): Promise<void> | undefined {
    if (!found) {
      if (admitsGuests) return undefined
      throw readsHeader && request.headers.authorization ? new BadFormat(scheme) : new Missing()
    }
    const token = found as string
    const user = access.check(token, expected)
    if (user instanceof Promise) return user.then((later) => authorize(request, token, later))
    return authorize(request, token, user)
  }

  function authorize(request: FastifyRequest, token: string, user: JwtUser): Promise<void> | undefined {
    if (hasRole?.(user) === false || hasScopes?.(user) === false) throw new Forbidden()
    const verdict = check === undefined || check(user, request)
    if (isThenable(verdict)) return Promise.resolve(verdict).then((later) => admitIf(later, request, token, user))
    return admitIf(verdict, request, token, user)
  }

  return (request) => {
    const found = findToken(request)
    if (isThenable(found)) return Promise.resolve(found).then((later) => authenticate(request, later))
    return authenticate(request, found)
  }
}

function admitIf(verdict: unknown, request: FastifyRequest, token: string, user: JwtUser): undefined {
  if (verdict !== true) throw new Forbidden()
  request.user = user
  request.jwtToken = token
  return undefined
}

function headerReader(scheme: string, cookie: string | undefined): (request: FastifyRequest) => string | undefined {
  const exact = `${scheme} `
  const lenient = new RegExp(`^${scheme}(?:[ \\t]+|$)`, 'i')
  return ({ headers }) => {
    const { authorization = '' } = headers
    const start = authorization.startsWith(exact) ? exact.length : lenient.exec(authorization)?.[0].length
    const token = start === undefined ? '' : authorization.slice(start).trim()
    if (token !== '' || cookie === undefined || headers.cookie === undefined) return token
    return parseCookies(headers.cookie)[cookie]
  }
}
