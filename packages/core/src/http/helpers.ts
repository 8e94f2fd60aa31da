import { andThen } from '../eventually.js'
import type { Method } from '../extension/callable.js'
import { refusePromise, withFilters } from '../extension/filters.js'
import { builtInOf, defineMethod, type Slot } from '../extension/methods.js'
import { allowedMethods } from './allow.js'
import type { ContextHelpers } from './context.js'
import { asError, beginError, startOver } from './error-page.js'
import { INTERRUPT, type Exchange } from './exchange.js'
import { exchangeOf } from './exchange-key.js'
import { acceptResult } from './result.js'
import { Task, type Holds } from './sequence.js'

/** What a helper does to the request, whether it is the built-in or a mapped one. */
interface Role {
  /** Whether this call gives a whole response, so that a `before` which makes it ends the request. */
  readonly answers?: (args: readonly unknown[]) => boolean
  /** Readies the response. Such a helper's result is taken as a handler's would be. */
  readonly prepare?: (exchange: Exchange, args: unknown[]) => void
  /** How it stops the handler. */
  readonly signal?: 'halt' | 'pass'
  /** Whether the built-in calls user code. */
  readonly delegates?: true
}

const always = (): boolean => true

const ROLES: Record<Exclude<keyof ContextHelpers, 'start'>, Role> = {
  write: {},
  json: { answers: always },
  redirect: { answers: always },
  halt: { signal: 'halt' },
  jsonHalt: { signal: 'halt' },
  stop: { signal: 'halt' },
  pass: { signal: 'pass' },
  notFound: { answers: always, delegates: true, prepare: (exchange) => startOver(exchange, 404) },
  methodNotFound: { answers: always, delegates: true, prepare: prepareMethodNotFound },
  error: {
    answers: always,
    delegates: true,
    prepare: (exchange, args) => beginError(exchange, (args[0] = asError(args[0]))),
  },
}

/** The built-in methods that work only in a request. */
export const REQUEST_HELPERS: readonly string[] = ['start', ...Object.keys(ROLES)]
/** All built-in methods of `ctx` that can be mapped and filtered. */
export const CONTEXT_METHODS: readonly string[] = [...REQUEST_HELPERS, 'getUrl', 'triggerEvent']

/** Builds `ctx[name]` and `ctx._name` from what users have attached to the name. */
export function installOnContext(prototype: object, name: string, slot: Slot): void {
  const builtIn = CONTEXT_METHODS.includes(name) ? builtInOf(prototype, name) : undefined
  const role = Object.hasOwn(ROLES, name) ? ROLES[name as keyof typeof ROLES] : undefined
  const original =
    builtIn && (role ? ordered(prepared(builtIn, role), role.delegates ? 'callers' : 'everyone', true) : builtIn)
  const method = slot.mapped ?? original ?? slot.service
  if (method === undefined) return defineMethod(prototype, name, undefined)

  if (name === 'start') {
    defineMethod(prototype, '_start', startedByUser(builtIn!))
    return defineMethod(prototype, name, withFilters(method, slot, { inRequest: true, ended: startEnded }))
  }

  const synchronous = role?.signal && name
  const filtered = withFilters(method, slot, { inRequest: true, synchronous })
  if (role === undefined) {
    defineMethod(prototype, `_${name}`, original)
    return defineMethod(prototype, name, followed(filtered))
  }

  const custom = filtered !== original
  const immediate = synchronous === undefined ? filtered : refusingPromises(filtered, name)
  const body = custom ? prepared(immediate, role) : prepared(builtIn!, role)
  defineMethod(prototype, `_${name}`, withEffects(original!, role, true))
  defineMethod(
    prototype,
    name,
    withEffects(ordered(body, custom || role.delegates ? 'callers' : 'everyone', false), role, false),
  )
}

function prepared(method: Method, { prepare }: Role): Method {
  if (prepare === undefined) return method
  return function (...args) {
    const exchange = exchangeOf(this)
    prepare(exchange, args)
    return andThen(method.apply(this, args), (result) => acceptResult(exchange, result))
  }
}

/** Waits its turn behind helpers that were not awaited, and makes later ones wait for it. */
function ordered(method: Method, holds: Holds, original: boolean): Method {
  return function (...args) {
    const exchange = exchangeOf(this)
    if (exchange.helpers?.holdsUp(original)) return exchange.helpers.defer(() => method.apply(this, args), holds)
    const result = method.apply(this, args)
    return result instanceof Promise ? exchange.sequence.follow(result, holds) : result
  }
}

/** Has the response wait for the method if its caller does not. */
function followed(method: Method): Method {
  return function (...args) {
    const result = method.apply(this, args)
    if (!(result instanceof Promise)) return result
    const exchange = exchangeOf(this)
    return exchange.closed ? result : exchange.sequence.follow(result, 'nobody')
  }
}

/** The part of a call that cannot wait its turn: ending the request, and stopping the handler. */
function withEffects(method: Method, { answers, signal }: Role, original: boolean): Method {
  if (signal === undefined) {
    return function (...args) {
      const exchange = exchangeOf(this)
      // Under its `_` name, the call is part of one that was made before the signal.
      if (exchange.signal !== undefined && !original) return undefined
      if (answers?.(args)) exchange.answered = true
      return method.apply(this, args)
    }
  }
  return function (...args) {
    const exchange = exchangeOf(this)
    if (exchange.signal !== undefined && !(original && exchange.stopping)) throw INTERRUPT
    // Inside a mapped `halt`, `_halt` returns, so that the filters after it still run.
    if (original && exchange.stopping) return method.apply(this, args)
    exchange.stopping = true
    try {
      method.apply(this, args)
    } finally {
      exchange.stopping = false
    }
    exchange.interrupt(signal)
    throw INTERRUPT
  }
}

function refusingPromises(method: Method, name: string): Method {
  return function (...args) {
    const result = method.apply(this, args)
    // A task is a helper that waits its turn, which the response does wait for.
    return result instanceof Task ? result : refusePromise(result, `The mapped "${name}"`)
  }
}

function startEnded(ctx: unknown, side: 'before' | 'after'): boolean {
  const exchange = exchangeOf(ctx)
  return side === 'before' ? exchange.ended : exchange.signal !== undefined
}

/** `_start` is not one of the ordered helpers, since it waits for all of them. */
function startedByUser(start: Method): Method {
  return function () {
    const result = start.call(this)
    const ignore = (): void => {}
    return result instanceof Promise ? (exchangeOf(this).started = Task.following(result, ignore, ignore)) : result
  }
}

function prepareMethodNotFound(exchange: Exchange): void {
  const { reply, request, search, match } = exchange
  startOver(exchange, 405)
  if (reply.hasHeader('allow')) return
  reply.header(
    'allow',
    allowedMethods(search)
      .filter((method) => match === undefined || method !== request.method)
      .join(', '),
  )
}
