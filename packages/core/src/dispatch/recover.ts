// What becomes of an error. It goes to Fastify first, comes back through the route's error handler, and is answered.
import { ambient } from '../context/ambient.js'
import { contextOf, errorHandlerFor } from '../context/context.js'
import { beginError, writeError } from '../context/error-page.js'
import type { Exchange } from '../exchange/exchange.js'
import { onFailureToSend } from '../fastify/replies.js'
import { asError, statusOf } from '../http/failures.js'
import { send } from './send.js'
import { repeatsLastError, reportLate, supervise } from './supervise.js'

/** Gives Fastify an error from user code, so that tracers, `onError` hooks and a route's own `errorHandler` see it. */
export function raise(exchange: Exchange, thrown: unknown): void {
  const { reply, rejectHandler } = exchange
  const error = asError(thrown)
  if (exchange.isStreaming || exchange.isSentByUser) {
    abandon(exchange, error)
    if (reply.sent || reply.raw.destroyed) rejectHandler?.(error)
    return
  }
  exchange.thaw()
  // Whatever status was set, it was not meant for this error.
  reply.raw.statusCode = 200
  if (exchange.match === undefined && exchange.settings.handleErrors) return answerError(exchange, error)
  exchange.finish()
  if (rejectHandler === undefined) reply.send(error)
  else rejectHandler(error)
}

/** Takes an error from any stage of a Flight route, when Fastify calls the route's error handler. */
export function recover(exchange: Exchange, thrown: unknown): void {
  const { reply } = exchange
  const error = asError(thrown)
  if (reply.raw.headersSent) return abandon(exchange, error)
  if (exchange.settings.handleErrors) return answerError(exchange, error)
  exchange.markReported(error)
  exchange.fail(error)
  exchange.finish()
  reply.send(error)
}

function answerError(exchange: Exchange, error: Error): void {
  exchange.fail(error)
  const answer = (): void => supervise(exchange, () => callErrorHelper(exchange, error), sendError, sendFallbackError)
  // A timeout's timer was set before the request entered its asynchronous context.
  if (exchange.settings.ambient) ambient.run(contextOf(exchange), answer)
  else answer()
}

function callErrorHelper(exchange: Exchange, error: Error): unknown {
  const ctx = contextOf(exchange)
  const handler = errorHandlerFor(exchange, error, statusOf(error, exchange.reply.statusCode))
  // The built-in hands the error to onError, which so comes before a mapped `error`.
  return handler && exchange.shared.methods.slot('error').mapped ? ctx._error(error) : ctx.error(error)
}

function sendError(exchange: Exchange): void {
  onFailureToSend(exchange.reply, (thrown) => {
    const error = asError(thrown)
    if (repeatsLastError(exchange, error)) exchange.markReported(error)
    sendFallbackError(exchange, error, sendWithoutRetry)
  })
  send(exchange, false)
}

function sendWithoutRetry(exchange: Exchange): void {
  send(exchange, false)
}

/** The error handling has failed too, so no user code runs here. */
function sendFallbackError(exchange: Exchange, thrown: unknown, deliver = sendError): void {
  const error = asError(thrown)
  if (exchange.isSentByUser) return abandon(exchange, error)
  exchange.fail(error)
  exchange.reply.raw.statusCode = 200
  reportLate(exchange, error)
  try {
    beginError(exchange, error)
    void writeError(exchange, error, true)
    deliver(exchange)
  } catch (failure) {
    abandon(exchange, failure)
  }
}

/** Too late for an error response. A body that has begun is cut off, so that the client does not take it for whole. */
function abandon(exchange: Exchange, thrown: unknown): void {
  const { raw } = exchange.reply
  reportLate(exchange, thrown)
  exchange.finish()
  if (exchange.isStreaming || (!exchange.isSentThroughReply && !raw.writableEnded)) raw.destroy()
}
