import type { IncomingHttpHeaders } from 'node:http'
import { badArgument } from '../base/errors.js'
import { percentEncode } from './redirect.js'

/** The status that a request's preconditions call for (RFC 9110, section 13); `undefined` to go on. */
export type Verdict = 304 | 412 | undefined

interface Asking {
  readonly method: string
  readonly headers: IncomingHttpHeaders
}

const TAG = /(W\/)?("[^"]*")/g

/** An entity tag for any text. One that is quoted already stays as it is. */
export function entityTag(id: string | number, strength: string): string {
  if (typeof id !== 'string' && typeof id !== 'number') throw badArgument("An ETag's id", 'a string or a number', id)
  if (strength !== 'strong' && strength !== 'weak') throw badArgument("An ETag's kind", '"strong" or "weak"', strength)
  const [, weak, quoted] = /^(W\/)?("[!#-~]*")$/.exec(String(id)) ?? []
  return (
    (weak ?? (strength === 'weak' ? 'W/' : '')) + (quoted ?? `"${String(id).replace(/[^!#$&-~]+/g, percentEncode)}"`)
  )
}

export function checkTag({ method, headers }: Asking, tag: string): Verdict {
  const match = headers['if-match']
  if (match !== undefined && !isListed(tag, match, true)) return 412
  const noneMatch = headers['if-none-match']
  if (noneMatch === undefined || !isListed(tag, noneMatch, false)) return undefined
  return isRead(method) ? 304 : 412
}

/** A date counts only where the request has no entity tag for the same purpose, and a bad date never does. */
export function checkDate({ method, headers }: Asking, modified: number, tagged: boolean): Verdict {
  if (headers['if-match'] === undefined && modified > secondsOf(headers['if-unmodified-since'])) return 412
  // If-Match comes first, and `etag` may be still to check it.
  if (headers['if-match'] !== undefined && !tagged) return undefined
  const fresh = headers['if-none-match'] === undefined && modified <= secondsOf(headers['if-modified-since'])
  return fresh && isRead(method) ? 304 : undefined
}

/** The `ETag` and the `Last-Modified` that a handler has set. */
export interface Validators {
  readonly tag: string | undefined
  readonly date: string | undefined
}

/** Checks the preconditions that are about a handler's own validators. `remaining` has those that are about the file's. */
export function settleValidators(
  asking: Asking,
  { tag, date }: Validators,
): { verdict: Verdict; remaining: IncomingHttpHeaders } {
  const { headers } = asking
  const remaining = { ...headers }
  let verdict: Verdict
  if (tag !== undefined) {
    verdict = checkTag(asking, tag)
    // A date counts only where the request has no entity tag for the same purpose.
    if (headers['if-match'] !== undefined) remaining['if-match'] = remaining['if-unmodified-since'] = undefined
    if (headers['if-none-match'] !== undefined) remaining['if-none-match'] = remaining['if-modified-since'] = undefined
  }
  if (date !== undefined) {
    verdict ??= checkDate(asking, secondsOf(date), tag !== undefined)
    remaining['if-modified-since'] = remaining['if-unmodified-since'] = undefined
  }

  const ifRange = headers['if-range']?.toString()
  const own = ifRange?.includes('"') ? tag : date
  if (ifRange !== undefined && own !== undefined) {
    delete remaining['if-range']
    if (ifRange !== own || own.startsWith('W/')) remaining.range = undefined
  }
  return { verdict, remaining }
}

function isListed(tag: string, list: string, strongly: boolean): boolean {
  if (list.trim() === '*') return true
  const opaque = tag.replace(/^W\//, '')
  if (strongly && opaque !== tag) return false
  return [...list.matchAll(TAG)].some(([, weak, quoted]) => quoted === opaque && !(strongly && weak))
}

function secondsOf(date = ''): number {
  // The oldest of HTTP's three date formats names no zone.
  return /^[a-z]{3,9},? .*\d\d:\d\d:\d\d/i.test(date)
    ? Date.parse(date.endsWith('GMT') ? date : `${date} GMT`) / 1000
    : Number.NaN
}

export function isRead(method: string): boolean {
  return method === 'GET' || method === 'HEAD'
}
