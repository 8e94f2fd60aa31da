import type { Exchange } from '../exchange/exchange.js'
import { asError } from '../http/failures.js'
import { allowedMethods } from '../routing/allow.js'
import { beginError, startOver } from './error-page.js'

/** What a helper does to the request, whether it is the built-in or a mapped one. */
export interface Role {
  /** Whether this call gives a whole response, so that a `before` which makes it ends the request. */
  readonly answers?: (args: readonly unknown[]) => boolean
  /** Whether that response is final, so that nothing which its caller goes on to write is sent. */
  readonly final?: true
  /** Whether this call adds to the body, and so reaches the client at once on a streamed route. */
  readonly writes?: (args: readonly unknown[]) => boolean
  /** Readies the response. Such a helper's result is taken as a handler's would be. */
  readonly prepare?: (exchange: Exchange, args: unknown[]) => void
  /** How it stops the handler. */
  readonly stops?: 'halt' | 'pass'
}

const always = (): boolean => true
// With a key, the result of `render` goes into a view variable.
const withoutKey = (args: readonly unknown[]): boolean => typeof args[2] !== 'string'

/** These stop the handler or not by what they find, so they never wait their turn. */
export const CHECKS = ['etag', 'lastModified', 'condition', 'fail'] as const

export const ROLES = {
  write: { writes: always },
  json: { answers: always },
  jsonp: { answers: always },
  download: { answers: always },
  render: { answers: withoutKey, writes: withoutKey },
  redirect: { answers: always, final: true },
  halt: { stops: 'halt' },
  jsonHalt: { stops: 'halt' },
  stop: { stops: 'halt' },
  pass: { stops: 'pass' },
  notFound: { answers: always, final: true, prepare: (exchange): void => startOver(exchange, 404) },
  methodNotFound: { answers: always, final: true, prepare: prepareMethodNotFound },
  error: {
    answers: always,
    final: true,
    prepare: (exchange, args): void => beginError(exchange, (args[0] = asError(args[0]))),
  },
} satisfies Record<string, Role>

function prepareMethodNotFound(exchange: Exchange): void {
  const { reply, request, arrival, match } = exchange
  startOver(exchange, 405)
  if (reply.hasHeader('allow')) return
  const others = allowedMethods(arrival.search).filter((method) => match === undefined || method !== request.method)
  reply.header('allow', others.join(', '))
}
