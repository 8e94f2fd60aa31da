import { createError } from '@fastify/error'

type ErrorClass = new (...details: unknown[]) => Error & { code: string; statusCode?: number }

function define(code: string, message: string, status = 500): ErrorClass {
  // A refusal has no useful stack, and capturing one is most of its cost.
  return createError<unknown[]>(`FLIGHT_JWT_${code}`, message, status, Error, status >= 500)
}

export const BadOption = define('BAD_OPTION', 'The JWT option "%s" %s.')
export const BadCall = define('BAD_CALL', '%s.')
export const BadKey = define('BAD_KEY', 'The JWT option "%s" has a key that %s.')
export const DecoratorClash = define(
  'DECORATOR_CLASH',
  '%s already exists. Register this plugin once for each namespace, and not beside @fastify/jwt.',
)
export const CannotSign = define('CANNOT_SIGN', 'These keys only verify. Set "secret" or "privateKey" to sign tokens.')
export const BadClaims = define('BAD_CLAIMS', 'The claims cannot be signed: %s.')
export const BadStore = define('BAD_STORE', 'Tokens cannot be tracked in "%s": %s.')

// Refusals. Clients of Flight's guide to JWT know these texts, so they must not change.

/** The request has no token. */
export const Missing = define('MISSING', 'No authorization token provided', 401)
/** `Authorization` has another scheme, or no token. */
export const BadFormat = define('BAD_FORMAT', 'Invalid authorization format. Use: %s <token>', 401)
/** The token, or its login, is too old. */
export const Expired = define('EXPIRED', 'Token has expired', 401)
/** No key fits the token's signature. */
export const BadSignature = define('BAD_SIGNATURE', 'Invalid token signature', 401)
/** The token is malformed, or its algorithm or one of its claims is refused. The message says which. */
export const Invalid = define('INVALID', 'Invalid token: %s', 401)
/** The token, its login or its user was revoked. */
export const Revoked = define('REVOKED', 'Token has been revoked', 401)
/** A refresh token came as an access token, or the reverse. */
export const WrongType = define('WRONG_TYPE', 'Invalid token type', 401)
/** The refresh token is invalid, used or unknown, or its user is gone. */
export const BadRefreshToken = define('BAD_REFRESH_TOKEN', 'Invalid refresh token', 401)
/** The token is valid, but fails a guard's `roles`, `scopes` or `check`. */
export const Forbidden = define('FORBIDDEN', 'Insufficient permissions', 403)
/** The store or the issuer failed, so nothing is known about the token. */
export const Unavailable = define('UNAVAILABLE', 'Authentication is unavailable: %s', 503)

/** A failure's code or class. Its message is left out, since it may quote a command or a URL with credentials. */
export function reasonOf(error: unknown): string {
  const { code, name, cause } = (error ?? {}) as { code?: unknown; name?: unknown; cause?: unknown }
  if (typeof code === 'string') return code
  if (cause !== undefined) return reasonOf(cause)
  // Many libraries subclass Error and leave its name as it is.
  if (error instanceof Error && name === 'Error') return error.constructor.name
  return typeof name === 'string' ? name : 'unknown error'
}
