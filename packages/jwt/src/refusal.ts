import type { FastifyReply } from 'fastify'

type Refusal = Error & { code: string; statusCode: number }

const OURS = 'FLIGHT_JWT_'

/** Whether the error is an answer to the client, as opposed to a fault of the application. */
export function isRefusal(error: unknown): error is Refusal {
  const { code, statusCode } = (error ?? {}) as Partial<Refusal>
  return typeof code === 'string' && code.startsWith(OURS) && statusCode !== 500
}

export function refuse(reply: FastifyReply, { statusCode, code, message }: Refusal, challenge?: string): void {
  if (statusCode === 503) reply.log.error({ code }, message)
  if (challenge !== undefined) reply.header('www-authenticate', challenge)
  // As text, so that no response schema can take a field out of it. The cause of a 503 is for the log.
  const body = JSON.stringify({ error: statusCode === 503 ? 'Authentication is unavailable' : message, code })
  reply.code(statusCode).type('application/json; charset=utf-8').send(body)
}

/** The value of `WWW-Authenticate`, by RFC 6750. A request that brought no token is told of no error. */
export function challengeFor(
  { code }: { code: string },
  scheme: string,
  scopes: readonly string[],
): string | undefined {
  if (code === `${OURS}UNAVAILABLE`) return undefined
  if (code === `${OURS}MISSING` || code === `${OURS}BAD_FORMAT`) return scheme
  if (code !== `${OURS}FORBIDDEN`) return `${scheme} error="invalid_token"`
  return `${scheme} error="insufficient_scope"${scopes.length === 0 ? '' : `, scope="${scopes.join(' ')}"`}`
}
