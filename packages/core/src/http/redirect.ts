import { badArgument } from '../base/errors.js'
import { trimBase } from '../base/settings.js'

/** What may not stand in a URL. A backslash is among it, since browsers read `/\host` as another site. */
const UNSAFE = /[^!-~]+|["<>\\^`{|}]|%(?![\da-f]{2})/gi

/** The `Location` for a redirect: encoded once, and under the base URL if it is a path that is not there yet. */
export function locationOf(url: string | URL, baseUrl: string | undefined): string {
  if (typeof url !== 'string' && !(url instanceof URL)) throw badArgument("A redirect's URL", 'a string', url)
  const location = encode(String(url))
  const base = encode(trimBase(baseUrl))
  if (base === '' || !/^\/(?!\/)/.test(location)) return location

  const basePath = base.replace(/^https?:\/\/[^/]*/i, '')
  const under = location.startsWith(basePath) && /^(?:[/?#]|$)/.test(location.slice(basePath.length))
  return under ? base + location.slice(basePath.length) : base + location
}

function encode(url: string): string {
  return url.replace(UNSAFE, percentEncode)
}

export function percentEncode(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&')
}
