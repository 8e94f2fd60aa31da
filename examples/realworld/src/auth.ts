import type { Context } from '@fastify-flight/core'
import type { FastifyInstance } from 'fastify'

/** Route options for the `Token` scheme. As a hook, a guard refuses before the body is read. */
export function access(app: FastifyInstance) {
  return {
    members: { onRequest: app.jwt.guard({ scheme: 'Token' }) },
    anyone: { onRequest: app.jwt.guard({ scheme: 'Token', optional: true }) },
  }
}

/** The caller's id. A guest has 0, which is in no row, so the same SQL serves both. */
export function viewerId(ctx: Context): number {
  return Number(ctx.req.user?.sub ?? 0)
}
