// What can be seen of Fastify's internals before the first request is checked here. The fields that appear only during a
// request are checked by `PrivateField` when they are first used.
import type { FastifyInstance } from 'fastify'
import { EARLY_STAGES } from './hooks.js'
import type { RadixRouter, RouteContext } from './internals.js'
import {
  canSetNotFoundHandler,
  notFoundContext,
  replySerializer,
  routeContext,
  scopeHooks,
  unsupported,
} from './private-fields.js'

type Kind = 'function' | 'object' | 'array' | 'set' | 'list of hooks' | 'present'

const TESTS: Record<Kind, (value: unknown) => boolean> = {
  function: (value) => typeof value === 'function',
  object: (value) => typeof value === 'object' && value !== null,
  array: Array.isArray,
  set: (value) => value instanceof Set,
  'list of hooks': (value) => value === null || Array.isArray(value),
  present: (value) => value !== undefined,
}

const ROUTER: Record<string, Kind> = {
  routes: 'array',
  _opts: 'object',
  ignoreDuplicateSlashes: 'present',
  useSemicolonDelimiter: 'present',
  find: 'function',
  lookup: 'function',
  on: 'function',
  hasRoute: 'function',
  'constrainer.strategies': 'object',
  'constrainer.asyncStrategiesInUse': 'set',
  'constrainer.deriveSyncConstraints': 'function',
  'constrainer.newStoreForConstraint': 'function',
}

const STAGES = [...EARLY_STAGES, 'preSerialization', 'onSend', 'onResponse', 'onTimeout', 'onRequestAbort']

const CONTEXT: Record<string, Kind> = {
  server: 'object',
  config: 'object',
  handler: 'function',
  Request: 'function',
  'Request.props': 'array',
  Reply: 'function',
  'Reply.props': 'array',
  'contentTypeParser.run': 'function',
  'contentTypeParser.getParser': 'function',
  '_parserOptions.limit': 'present',
  ...Object.fromEntries(STAGES.map((stage): [string, Kind] => [stage, 'list of hooks'])),
}

function checkShape(name: string, owner: unknown, shape: Record<string, Kind>): void {
  for (const [path, kind] of Object.entries(shape)) {
    const value = path.split('.').reduce((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], owner)
    if (!TESTS[kind](value)) throw unsupported(`${name}'s "${path}"`)
  }
}

export function checkRouter(router: RadixRouter | undefined, name: string): asserts router is RadixRouter {
  checkShape(name, router, ROUTER)
}

export function checkScope(scope: FastifyInstance): void {
  const lists = [...EARLY_STAGES, 'onRoute'].map((stage): [string, Kind] => [stage, 'array'])
  checkShape('hook list', scopeHooks.get(scope), Object.fromEntries(lists))
  canSetNotFoundHandler.get(scope)
}

/** For the context of a route or of a not-found handler, once the server is ready. */
export function checkContext(context: RouteContext): void {
  checkShape('route context', context, CONTEXT)
  notFoundContext.get(context)

  const [params, raw, query, log] = [{}, {}, {}, {}]
  const request = new context.Request('', params, raw, query, log, context) as Record<string, unknown>
  const inOrder = request.params === params && request.raw === raw && request.query === query
  if (!inOrder || routeContext.get(request) !== context) throw unsupported('constructor of requests')
  if (replySerializer.get(new context.Reply({}, request, log)) !== null) throw unsupported('constructor of replies')
}
