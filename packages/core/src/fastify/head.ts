import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Done } from './internals.js'
import { discard, isWebResponse } from './payload.js'
import { variantOf } from './variants.js'

/** A route's context for HEAD requests: the same hooks and counters, and no body. */
export const withoutBody = variantOf((context) => ({ onSend: [...(context.onSend ?? []), dropBody] }))

function dropBody(_request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void {
  discard(payload)
  if (isWebResponse(payload)) return done(null, new Response(null, payload))

  const measurable = payload === undefined || typeof payload === 'string' || Buffer.isBuffer(payload)
  if (measurable && reply.statusCode !== 204 && reply.statusCode !== 304 && !reply.hasHeader('content-length')) {
    reply.header('content-length', String(Buffer.byteLength(payload ?? '')))
  }
  done(null, null)
}
