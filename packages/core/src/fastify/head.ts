import type { FastifyReply, FastifyRequest } from 'fastify'
import { variantOf, type Done } from './internals.js'

/** A route's context for HEAD requests: the same hooks and counters, and no body. */
export const withoutBody = variantOf((context) => ({ onSend: [...(context.onSend ?? []), dropBody] }))

function dropBody(_request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void {
  discard(payload)
  if (payload instanceof Response) return done(null, new Response(null, payload))

  const measurable = payload === undefined || typeof payload === 'string' || Buffer.isBuffer(payload)
  if (measurable && reply.statusCode !== 204 && reply.statusCode !== 304 && !reply.hasHeader('content-length')) {
    reply.header('content-length', String(Buffer.byteLength(payload ?? '')))
  }
  done(null, null)
}

/** Releases what a stream holds when it will not be sent. */
export function discard(payload: unknown): void {
  const stream = payload instanceof Response ? payload.body : payload
  if (stream instanceof ReadableStream) stream.cancel().catch(() => {})
  else if (isNodeStream(stream)) stream.on('error', () => {}).destroy?.()
}

export function isNodeStream(value: unknown): value is NodeJS.ReadableStream & { destroy?(): void } {
  return typeof (value as NodeJS.ReadableStream | null | undefined)?.pipe === 'function'
}
