import { createError } from '@fastify/error'

type ErrorClass = new (...details: unknown[]) => Error & { code: string; statusCode?: number }

function define(code: string, message: string, status = 500): ErrorClass {
  return createError<unknown[]>(`FLIGHT_SESSION_${code}`, message, status)
}

export const BadOption = define('BAD_OPTION', 'The session option "%s" %s.')
export const DecoratorClash = define(
  'DECORATOR_CLASH',
  '%s already exists. Register this plugin once, and not beside another session plugin.',
)
export const BadFolder = define(
  'BAD_FOLDER',
  'Sessions cannot be kept in "%s": %s. Set savePath to a folder of its own that this user can write.',
)
export const BadValue = define('BAD_VALUE', 'The session cannot hold "%s": %s.')
export const BadArgument = define('BAD_ARGUMENT', '%s takes %s.')
export const NotStarted = define('NOT_STARTED', 'The session has not been loaded. Call await session.start() first.')
export const TooLarge = define(
  'TOO_LARGE',
  'The session is larger than the limit of %d bytes (maxSize), and was not saved.',
)
export const StoreFailed = define('STORE_FAILED', 'The session could not be %s (%s).')
export const StoreUnavailable = define('STORE_UNAVAILABLE', 'The session store is not available (%s).', 503)
export const BadCsrfToken = define(
  'BAD_CSRF_TOKEN',
  'The CSRF token is missing or wrong. Reload the page and try again.',
  403,
)

/** A failure's code or class. Its message is left out, since a path or a command in it may hold a session id. */
export function reasonOf(error: unknown): string {
  const { code, name } = (error ?? {}) as { code?: unknown; name?: unknown }
  return typeof code === 'string' ? code : typeof name === 'string' ? name : 'unknown error'
}
