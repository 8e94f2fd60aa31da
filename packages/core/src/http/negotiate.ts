import type { IncomingHttpHeaders } from 'node:http'
import Negotiator from 'negotiator'

/** The one of these types that the `Accept` header likes best; `undefined` if it takes none. */
export function negotiate<Type extends string>(headers: IncomingHttpHeaders, types: readonly Type[]): Type | undefined {
  if (!headers.accept) return types[0]
  // To the library, "application/json; charset=utf-8" is another type than "application/json".
  const accept = headers.accept.replace(/;\s*charset\s*=\s*"?[\w.:-]*"?/gi, '')
  return new Negotiator({ headers: { accept } }).mediaType([...types]) as Type | undefined
}

export function prefersHtml(headers: IncomingHttpHeaders): boolean {
  // Most clients of an API name no text type, and are spared the parsing.
  return /text\//i.test(headers.accept ?? '') && negotiate(headers, ['application/json', 'text/html']) === 'text/html'
}
