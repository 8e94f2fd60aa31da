import { tracingChannel } from 'node:diagnostics_channel'
import type { FastifyReply } from 'fastify'
import { withoutBody } from './head.js'
import type { PayloadHook } from './internals.js'
import { nextErrorHandler, replySerializer, routeContext } from './private-fields.js'
import { variantOf } from './variants.js'

type Serializer = (data: object) => string

const handlerChannel = tracingChannel('fastify.request.handler')

/** Whether an error tracker or a tracer listens for the errors that leave Fastify's handlers. */
export function isTraced(): boolean {
  return handlerChannel.error.hasSubscribers
}

/** Older versions of Fastify add later cookies to the very list that they are given, which other requests may share. */
export function setHeaders(reply: FastifyReply, headers: Readonly<Record<string, unknown>>): void {
  for (const name in headers) {
    const value = headers[name]
    reply.header(name, Array.isArray(value) ? [...(value as unknown[])] : value)
  }
}

/** Whether `reply.serializer()` has been called. */
export function hasOwnSerializer(reply: FastifyReply): boolean {
  return replySerializer.get(reply) !== null
}

export function dropOwnSerializer(reply: FastifyReply): void {
  replySerializer.set(reply, null)
}

/** The route's compiled JSON schema for the reply's status, chosen as Fastify chooses it for an error. */
export function errorSerializerOf(reply: FastifyReply): Serializer | undefined {
  const status = String(reply.statusCode)
  const found = [status, `${status[0]}xx`, 'default']
    .map((key) => reply.getSerializationFunction(key) as Serializer | Record<string, Serializer> | undefined)
    .find((serializer) => serializer !== undefined)
  return typeof found === 'object' ? (found['application/json'] ?? found['*/*']) : found
}

/** A function that makes `hook` the first `onSend` hook of one reply. Other replies pay nothing for it. */
export function firstOnSend(hook: PayloadHook): (reply: FastifyReply) => void {
  const withHook = variantOf((context) => ({ onSend: [hook, ...(context.onSend ?? [])] }))
  return ({ request }) => routeContext.set(request, withHook(routeContext.get(request)))
}

const withoutHooks = variantOf(() => ({ onSend: null, preSerialization: null }))

/**
 * Has `failed` answer if the error's response cannot be sent. The hook that failed may fail again, and Fastify's next
 * error handler would then show the message. What `failed` sends passes no hook.
 */
export function onFailureToSend(reply: FastifyReply, failed: (error: unknown) => void): void {
  const { request } = reply
  // An unmatched URL's error has not been through Fastify's error handling, so its reply has no next handler.
  const next = request.is404 ? nextErrorHandler.find(reply) : nextErrorHandler.get(reply)
  if (typeof next !== 'object' || next === null) return
  const func = (error: unknown): void => {
    const context = withoutHooks(routeContext.get(request))
    routeContext.set(request, request.method === 'HEAD' ? withoutBody(context) : context)
    failed(error)
  }
  nextErrorHandler.set(reply, Object.assign(Object.create(next) as object, { func }))
}
