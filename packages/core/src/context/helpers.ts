import { andThen } from '../base/eventually.js'
import type { Method } from '../extension/callable.js'
import { refusePromise, withFilters } from '../extension/filters.js'
import { builtInOf, defineMethod, type Slot } from '../extension/methods.js'
import { allowedMethods } from '../routing/allow.js'
import type { ContextHelpers } from './context.js'
import { asError, beginError, startOver } from './error-page.js'
import { INTERRUPT, type Exchange } from '../exchange/exchange.js'
import { exchangeOf } from '../exchange/exchange-key.js'
import { currentFrame, inFrame, sequenceOf } from '../exchange/frame.js'
import { definePluginProperty, PLUGIN_PROPERTIES } from './plugin-properties.js'
import { acceptResult } from './result.js'
import { Task } from '../exchange/helper-queue.js'

/** What a helper does to the request, whether it is the built-in or a mapped one. */
interface Role {
  /** Whether this call gives a whole response, so that a `before` which makes it ends the request. */
  readonly answers?: (args: readonly unknown[]) => boolean
  /** Readies the response. Such a helper's result is taken as a handler's would be. */
  readonly prepare?: (exchange: Exchange, args: unknown[]) => void
  /** How it stops the handler. */
  readonly signal?: 'halt' | 'pass'
}

const always = (): boolean => true

/** These stop the handler or not by what they find, so they never wait their turn. */
const CHECKS = ['etag', 'lastModified', 'condition', 'fail'] as const

const ROLES: Record<Exclude<keyof ContextHelpers, 'start' | (typeof CHECKS)[number]> | 'render', Role> = {
  write: {},
  json: { answers: always },
  jsonp: { answers: always },
  download: { answers: always },
  // With a key, the result goes into a view variable.
  render: { answers: (args) => typeof args[2] !== 'string' },
  redirect: { answers: always },
  halt: { signal: 'halt' },
  jsonHalt: { signal: 'halt' },
  stop: { signal: 'halt' },
  pass: { signal: 'pass' },
  notFound: { answers: always, prepare: (exchange) => startOver(exchange, 404) },
  methodNotFound: { answers: always, prepare: prepareMethodNotFound },
  error: {
    answers: always,
    prepare: (exchange, args) => beginError(exchange, (args[0] = asError(args[0]))),
  },
}

/** The built-in methods that work only in a request. */
export const REQUEST_HELPERS: readonly string[] = ['start', ...CHECKS, ...Object.keys(ROLES)]
/** All built-in methods of `ctx` that can be mapped and filtered. */
export const CONTEXT_METHODS: readonly string[] = [...REQUEST_HELPERS, 'getUrl', 'triggerEvent']

/** Builds `ctx[name]` and `ctx._name` from what users have attached to the name. */
export function installOnContext(prototype: object, name: string, slot: Slot): void {
  const builtIn = CONTEXT_METHODS.includes(name) ? builtInOf(prototype, name) : undefined
  const role = Object.hasOwn(ROLES, name) ? ROLES[name as keyof typeof ROLES] : undefined
  const plain = builtIn && role && prepared(builtIn, role)
  const original = plain ? ordered(plain, role, false) : builtIn
  const method = slot.mapped ?? original ?? slot.service
  if (PLUGIN_PROPERTIES.includes(name)) {
    return definePluginProperty(prototype, name, method && followed(withFilters(method, slot, { inRequest: true })))
  }
  if (method === undefined) return defineMethod(prototype, name, undefined)

  if (name === 'start') {
    const start = slot.mapped ? outlastingOriginal(slot.mapped) : method
    defineMethod(prototype, '_start', startedByUser(builtIn!))
    return defineMethod(prototype, name, withFilters(start, slot, { inRequest: true, ended: startEnded }))
  }

  if (role === undefined) {
    defineMethod(prototype, `_${name}`, original)
    const synchronous = name === 'condition' || name === 'fail' ? name : undefined
    return defineMethod(prototype, name, followed(withFilters(method, slot, { inRequest: true, synchronous })))
  }

  const synchronous = role.signal && name
  const inner = synchronous && slot.mapped ? refusingPromises(method, name) : method
  const filtered = withFilters(inner, slot, { inRequest: true, synchronous })
  const helper = filtered === original ? original : ordered(prepared(filtered, role), role, true)
  defineMethod(prototype, `_${name}`, withEffects(original!, role, true))
  defineMethod(prototype, name, withEffects(helper, role, false))
}

function prepared(method: Method, { prepare }: Role): Method {
  if (prepare === undefined) return method
  return function (...args) {
    const exchange = exchangeOf(this)
    prepare(exchange, args)
    return andThen(method.apply(this, args), (result) => acceptResult(exchange, result))
  }
}

/**
 * Waits its turn behind helpers that were not awaited, and makes later ones wait for it.
 *
 * @param custom Whether there is user code in it, which may call helpers too.
 */
function ordered(method: Method, { signal }: Role, custom: boolean): Method {
  const framed = (ctx: unknown, args: unknown[]): unknown =>
    inFrame(exchangeOf(ctx), signal !== undefined, () => method.apply(ctx, args))
  return function (...args) {
    const exchange = exchangeOf(this)
    const line = currentFrame(exchange) ?? exchange
    if (line.helpers?.busy) return line.helpers.defer(() => framed(this, args))
    const result = custom ? framed(this, args) : method.apply(this, args)
    return result instanceof Promise ? sequenceOf(line).follow(result) : result
  }
}

/** Has the response wait for the method if its caller does not. */
function followed(method: Method): Method {
  return function (...args) {
    const result = method.apply(this, args)
    if (!(result instanceof Promise)) return result
    const exchange = exchangeOf(this)
    return exchange.closed && !exchange.live?.stream.writable ? result : sequenceOf(exchange).followAside(result)
  }
}

/** The part of a call that cannot wait its turn: ending the request, and stopping the handler. */
function withEffects(method: Method, { answers, signal }: Role, original: boolean): Method {
  if (signal === undefined) {
    return function (...args) {
      const exchange = exchangeOf(this)
      // In a frame, the call is part of one that was made before the signal.
      if (exchange.signal !== undefined && currentFrame(exchange) === undefined) return undefined
      if (answers?.(args)) exchange.answered = true
      return method.apply(this, args)
    }
  }
  /** What the call returns, if it does. */
  function take(ctx: unknown, args: unknown[]): unknown {
    const exchange = exchangeOf(ctx)
    const stopping = currentFrame(exchange)?.stopping
    if (exchange.signal !== undefined && !stopping) return INTERRUPT
    const result = method.apply(ctx, args)
    // Inside a mapped `halt`, `_halt` returns, so that the filters after it still run.
    if (original && stopping) return result
    exchange.interrupt(signal!)
    return INTERRUPT
  }
  // V8 never optimises a function that always throws, so this one does nothing else.
  return function (...args) {
    const result = take(this, args)
    if (result === INTERRUPT) throw INTERRUPT
    return result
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

/** The filters after a mapped `start` wait for the request, even if it did not await `_start()`. */
function outlastingOriginal(mapped: Method): Method {
  return function (...args) {
    return andThen(mapped.apply(this, args), (result) => {
      const { started } = exchangeOf(this)
      return started?.observed === false ? started : result
    })
  }
}

function prepareMethodNotFound(exchange: Exchange): void {
  const { reply, request, arrival, match } = exchange
  startOver(exchange, 405)
  if (reply.hasHeader('allow')) return
  reply.header(
    'allow',
    allowedMethods(arrival.search)
      .filter((method) => match === undefined || method !== request.method)
      .join(', '),
  )
}
