import { createError } from '@fastify/error'

type ErrorClass = new (...details: unknown[]) => Error & { code: string; statusCode?: number }

function define(code: string, message: string, status = 500): ErrorClass {
  // A refusal has no useful stack, and capturing one is most of its cost.
  return createError<unknown[]>(`FLIGHT_JWT_${code}`, message, status, Error, status >= 500)
}

export const BadOption = define('BAD_OPTION', 'The JWT option "%s" %s.')
export const BadKey = define('BAD_KEY', 'The JWT option "%s" has a key that %s.')
export const DecoratorClash = define(
  'DECORATOR_CLASH',
  '%s already exists. Register this plugin once, and not beside @fastify/jwt.',
)
export const CannotSign = define('CANNOT_SIGN', 'These keys only verify. Set "secret" or "privateKey" to sign tokens.')
export const BadClaims = define('BAD_CLAIMS', 'The claims cannot be signed: %s.')
export const BadStore = define('BAD_STORE', 'Tokens cannot be tracked in "%s": %s.')

// Refusals. Clients of Flight's guide to JWT know these texts, so they must not change.

export const Missing = define('MISSING', 'No authorization token provided', 401)
export const BadFormat = define('BAD_FORMAT', 'Invalid authorization format. Use: %s <token>', 401)
export const Expired = define('EXPIRED', 'Token has expired', 401)
export const BadSignature = define('BAD_SIGNATURE', 'Invalid token signature', 401)
export const Invalid = define('INVALID', 'Invalid token: %s', 401)
export const Revoked = define('REVOKED', 'Token has been revoked', 401)
export const WrongType = define('WRONG_TYPE', 'Invalid token type', 401)
export const BadRefreshToken = define('BAD_REFRESH_TOKEN', 'Invalid refresh token', 401)
export const Forbidden = define('FORBIDDEN', 'Insufficient permissions', 403)
export const Unavailable = define('UNAVAILABLE', 'Authentication is unavailable: %s', 503)

/** A failure's code or class. Its message is left out, since it may quote a command or a URL with credentials. */
export function reasonOf(error: unknown): string {
  const { code, name, cause } = (error ?? {}) as { code?: unknown; name?: unknown; cause?: unknown }
  if (typeof code === 'string') return code
  return cause === undefined ? (typeof name === 'string' ? name : 'unknown error') : reasonOf(cause)
}
