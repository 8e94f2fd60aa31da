import { serialize } from 'cookie'
import { badArgument } from '../base/errors.js'
import { knownEntries } from '../base/settings.js'
import { toUnixTime, type Time } from './expires.js'

export interface CookieOptions {
  /** Default: `/`. */
  path?: string | undefined
  domain?: string | undefined
  /** In seconds. */
  maxAge?: number | undefined
  expires?: Time | undefined
  httpOnly?: boolean | undefined
  secure?: boolean | undefined
  sameSite?: 'strict' | 'lax' | 'none' | undefined
  partitioned?: boolean | undefined
  priority?: 'low' | 'medium' | 'high' | undefined
}

const NAMES = ['path', 'domain', 'maxAge', 'expires', 'httpOnly', 'secure', 'sameSite', 'partitioned', 'priority']

/** The value of a `Set-Cookie` header. The cookie's own value is percent-encoded, as `ctx.request.cookies` expects. */
export function setCookieHeader(name: string, value: string, options: CookieOptions): string {
  if (typeof value !== 'string') throw badArgument(`The value of the cookie "${name}"`, 'a string', value)
  if (typeof options !== 'object' || options === null) throw badArgument("A cookie's options", 'an object', options)
  knownEntries(options, NAMES)
  const { path = '/', expires } = options
  const date = expires === undefined ? undefined : new Date(toUnixTime(expires, "A cookie's expires") * 1000)
  return serialize(name, value.toWellFormed(), { ...options, path, expires: date })
}
