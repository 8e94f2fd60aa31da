// An `onRoute` hook may put a handler of its own around a route's, or in its place: a transaction, a cache, a tracer, or
// the upgrade of a WebSocket. We call that wrapper ourselves, after the befores. To the wrapper, the route's handler and
// its afters are one native handler, which returns the body or throws.
import { andThen, type Eventually } from '../base/eventually.js'
import type { Exchange } from '../exchange/exchange.js'
import { Task } from '../exchange/helper-queue.js'
import { watchedReply } from '../exchange/own-reply.js'
import type { RouteHandler } from '../fastify/internals.js'
import { hideUpgrade, isUpgrade } from '../fastify/neighbours.js'
import { isStream } from '../fastify/payload.js'
import type { Entry } from '../routing/table.js'
import { nothing, whenReady, type Next } from './step.js'

type RunHandler = (exchange: Exchange, next: Next) => Eventually<void>

export function insideWrapper(
  exchange: Exchange,
  wrapper: RouteHandler,
  run: RunHandler,
  next: Next,
): Eventually<void> {
  const wrapping = new Wrapping(exchange, run)
  exchange.wrapHandler(() => wrapping.callHandler())
  return whenReady(exchange, wrapping.callWrapper(wrapper), (_, result) => wrapping.takeResult(result, next))
}

class Wrapping {
  private readonly exchange: Exchange
  private readonly run: RunHandler
  /** Of the wrapper's latest call of the handler. */
  private outcome: 'notCalled' | 'unfinished' | 'returned' = 'notCalled'
  private body: unknown = undefined
  private pending: Task | undefined = undefined
  private onLateCall: (() => void) | undefined = undefined
  private revealUpgrade = nothing

  constructor(exchange: Exchange, run: RunHandler) {
    this.exchange = exchange
    this.run = run
  }

  callWrapper(wrapper: RouteHandler): unknown {
    const { exchange } = this
    const reply = watchedReply(exchange)
    if (mayPassToWebSocket(exchange)) {
      this.revealUpgrade = hideUpgrade(exchange.request.raw)
      // The plugin closes the socket after a response, for which it must find it again.
      reply.raw.prependOnceListener('finish', this.revealUpgrade)
    }
    const result = wrapper(exchange.request, reply)
    if ((result !== undefined && result !== reply) || this.outcome !== 'notCalled') return result

    // The wrapper works with callbacks. It will call the handler later, or answer by itself.
    if (exchange.isSentByUser) return undefined
    return new Promise<void>((resolve) => {
      this.onLateCall = resolve
      reply.raw.once('close', () => resolve())
    })
  }

  callHandler(): unknown {
    const { exchange, onLateCall } = this
    this.revealUpgrade()
    if (exchange.hasFailed || exchange.isDone) return undefined
    // A wrapper that tries again starts from an empty body.
    if (this.outcome !== 'notCalled') this.replaceBody(undefined)
    this.outcome = 'unfinished'
    this.pending = undefined
    // Nothing would catch what is thrown in a wrapper's callback.
    const result = onLateCall ? Promise.resolve().then(() => this.runToBody()) : this.runToBody()
    onLateCall?.()
    return result instanceof Promise ? (this.pending = Task.following(result, nothing, nothing)) : result
  }

  takeResult(result: unknown, next: Next): Eventually<void> {
    const { exchange, pending } = this
    // A wrapper need not return the handler's promise, or wait for it.
    if (pending?.observed === false) return whenReady(exchange, pending, () => this.takeResult(result, next))
    if (result instanceof Error) throw result
    this.revealUpgrade()
    const answer = result === exchange.reply ? undefined : result
    if (this.outcome !== 'returned' || (answer !== undefined && answer !== this.body && !exchange.wantsPass))
      this.replaceBody(answer)
    return next(exchange)
  }

  private runToBody(): unknown {
    const { exchange } = this
    return andThen(this.run(exchange, nothing), () => {
      const isOursToSend = !exchange.wantsPass && !exchange.isSentByUser && !exchange.isStreaming
      this.outcome = 'returned'
      return (this.body = isOursToSend ? exchange.written?.body : undefined)
    })
  }

  /** What a wrapper returns is sent as Fastify would send it. Text in the place of text keeps its type. */
  private replaceBody(answer: unknown): void {
    const { exchange } = this
    const { output } = exchange
    const wasText = this.outcome === 'returned' && typeof this.body === 'string'
    exchange.thaw()
    exchange.replaceAnswer()
    if (typeof answer === 'string') output.replace(answer, wasText ? output.type : undefined)
    else if (answer === undefined || ArrayBuffer.isView(answer)) output.replace(answer, undefined)
    else if (isStream(answer)) output.wrapStream(answer)
    else output.json(answer)
  }
}

/** @fastify/websocket closes an upgrade to a route that has no socket handler, which then could not pass it on. */
function mayPassToWebSocket(exchange: Exchange): boolean {
  const { request, arrival, endpoint } = exchange
  const takesSockets = ({ bodyless }: Pick<Entry, 'bodyless'>): boolean => 'wsHandler' in bodyless.fastify.options
  if (!isUpgrade(request.raw) || takesSockets({ bodyless: endpoint })) return false
  return arrival.search!.later(request.method, takesSockets).length > 0
}
