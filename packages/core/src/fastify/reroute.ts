// The ways in which a request goes to another Fastify route after it has begun. It stays one request throughout.
import { isDeepStrictEqual } from 'node:util'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { recordOf, type Reading } from './hook-record.js'
import { includesHook, runHooks, type EarlyHook } from './hooks.js'
import type { Done, Handle, Hook, RouteContext } from './internals.js'
import { clearRateLimitMarks } from './neighbours.js'
import { routeContext } from './private-fields.js'
import type { FastifyRoute } from './route.js'
import { canTellApart } from './scopes.js'
import { switchContext } from './switch-context.js'
import { copyOf } from './variants.js'

/** What the next route gets in the place of the earlier one's. */
export interface Handover {
  readonly params: unknown
  /** `undefined` if the query stays as it is. */
  readonly query: unknown
  /** Whether the body is to be parsed anew. */
  readonly dropsBody: boolean
  /** Gives the body's bytes as a stream, or `undefined` while the request's own stream is unread. */
  readonly replay: () => unknown
  readonly isAnswering: () => boolean
}

/** Whether `passThroughHooks` is possible for this request. */
export function isRecorded(request: FastifyRequest): boolean {
  return recordOf(request)?.resume !== undefined
}

/** A pass between two plain routes of one scope, for which Fastify has nothing to run. */
export function passInPlace(request: FastifyRequest, to: FastifyRoute, params: unknown): void {
  routeContext.set(request, to.contextFor(request.method, recordOf(request) !== undefined))
  request.params = params
}

/** Any other pass. Fastify takes the request through the next route's stages, in which the record skips what still holds. */
export function passThroughHooks(reply: FastifyReply, from: FastifyRoute, to: FastifyRoute, handover: Handover): void {
  const { request } = reply
  const record = recordOf(request)!
  const earlier = { options: request.routeOptions, params: request.params }
  const context = to.contextFor(request.method, true)
  switchContext(reply, context, handover.isAnswering)
  request.params = handover.params
  if (handover.query !== undefined) request.query = handover.query
  if (handover.dropsBody) request.body = undefined
  if (request.validationError !== undefined) request.validationError = undefined

  const options = request.routeOptions
  function differs([part, key]: Reading): boolean {
    if (key === undefined) return true
    if (part === 'config') return from.context.config[key] !== to.context.config[key]
    if (part === 'options')
      return key === 'handler' || (key !== 'config' && Reflect.get(earlier.options, key) !== Reflect.get(options, key))
    if (key === 'params') return !isDeepStrictEqual(earlier.params, handover.params)
    if (key === 'server') return from.context.server !== to.context.server
    return key === 'query' ? handover.query !== undefined : handover.dropsBody
  }
  const repeatsAll = canTellApart(from.context, to.context)
  // A preHandler hook sees the input as the route's schema has left it.
  const repeatsPreHandlers = to.validatesInput || from.validatesInput
  record.replay = handover.replay
  record.pass(to.hooks, differs, ({ stage }) => repeatsAll || (repeatsPreHandlers && stage === 'preHandler'))
  if (mayHaveOwnLimiter(from, to.hooks) || mayHaveOwnLimiter(to, from.hooks)) clearRateLimitMarks(request)

  runHooks(context.onRequest!, [request, reply], reply, record.resume!)
}

/** Two routes under the global rate limit alone count as one request. Any other limiter must get its turn. */
function mayHaveOwnLimiter({ context, hooks }: FastifyRoute, others: readonly EarlyHook[]): boolean {
  return (
    context.config.rateLimit !== undefined || hooks.some((hook) => !hook.addedByPlugin && !includesHook(others, hook))
  )
}

/** Finds the route for a request that has begun, and calls back with it; with nothing if the request is over. */
export type Chooser = (request: FastifyRequest, reply: FastifyReply, choose: (handle: Handle) => void) => void

/**
 * A context in which a request waits for its route to be known. No hook has run by then, but Fastify's clocks are
 * running, and a shutdown lets the request finish.
 */
export function waitingContext(
  route: FastifyRoute,
  chooser: Chooser,
  isAnswering: (request: FastifyRequest) => boolean,
): RouteContext {
  const wait: Hook = (request, reply, done: Done) =>
    chooser(request, reply, ({ store, params, searchParams }) => {
      switchContext(reply, store!, () => isAnswering(request))
      request.params = params
      request.query = searchParams
      runHooks(store!.onRequest ?? [], [request, reply], reply, done)
    })
  return copyOf(route.contextFor('POST', true), { onRequest: [wait] })
}
