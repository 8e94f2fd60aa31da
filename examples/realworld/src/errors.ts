import type { Context } from '@fastify-flight/core'

/** Gives an error the specification's body. Bad input is a 422 there, where Fastify says 400. */
export function answerError(ctx: Context, error: Error): void {
  const status = 'statusCode' in error && typeof error.statusCode === 'number' ? error.statusCode : 500
  const message = status < 500 ? error.message : 'The server could not complete the request'
  ctx.json({ errors: { body: [message] } }, status === 400 ? 422 : status)
}
