import type { FastifyReply, FastifyRequest } from 'fastify'

type Refusal = Error & { code: string; statusCode: number }

const OURS = 'FLIGHT_JWT_'

/** Whether the error is an answer to the client, as opposed to a fault of the application. */
export function isRefusal(error: unknown): error is Refusal {
  const { code, statusCode } = (error ?? {}) as Partial<Refusal>
  return typeof code === 'string' && code.startsWith(OURS) && statusCode !== 500
}

export function refuse(reply: FastifyReply, { statusCode, code, message }: Refusal, scheme: string): void {
  if (statusCode === 503) reply.log.error({ code }, message)
  else reply.header('www-authenticate', challenge(code, scheme))
  // As text, so that no response schema can take a field out of it. The cause of a 503 is for the log.
  const body = JSON.stringify({ error: statusCode === 503 ? 'Authentication is unavailable' : message, code })
  reply.code(statusCode).type('application/json; charset=utf-8').send(body)
}

/** By RFC 6750, a request that brought no token is told of no error. */
function challenge(code: string, scheme: string): string {
  if (code === `${OURS}MISSING` || code === `${OURS}BAD_FORMAT`) return scheme
  return `${scheme} error="${code === `${OURS}FORBIDDEN` ? 'insufficient_scope' : 'invalid_token'}"`
}

/**
 * An onSend hook. A refusal that `verify` or `refresh` threw in a handler reaches the client like a guard's, unless an
 * error handler has given it a shape of its own.
 */
export function shapeThrownRefusal(
  _request: FastifyRequest,
  reply: FastifyReply,
  payload: unknown,
  done: (error?: null, payload?: unknown) => void,
): void {
  if (reply.statusCode !== 401 || typeof payload !== 'string') return done()
  const [, code, message] =
    /^\{"statusCode":401,"code":"(FLIGHT_JWT_\w+)","error":"Unauthorized","message":("(?:[^"\\]|\\.)*")\}$/.exec(
      payload,
    ) ?? []
  if (code === undefined) return done()
  if (!reply.hasHeader('www-authenticate')) reply.header('www-authenticate', challenge(code, 'Bearer'))
  done(null, `{"error":${message},"code":"${code}"}`)
}
