import { createError } from '@fastify/error'

type ErrorClass = new (...details: unknown[]) => Error & { code: string; statusCode?: number }

function define(code: string, message: string, status = 500): ErrorClass {
  return createError<unknown[]>(code, message, status)
}

// Connecting. None of these repeats the URL, which may hold a password.

export const BadUrl = define('FLIGHT_DB_BAD_URL', 'The database URL %s.')
export const MissingDriver = define(
  'FLIGHT_DB_MISSING_DRIVER',
  'This database needs the package "%s". Install it with "npm install %s".',
)
export const ConnectionFailed = define('FLIGHT_DB_CONNECTION_FAILED', 'Could not connect to the database: %s.', 503)
export const ConnectionLost = define(
  'FLIGHT_DB_CONNECTION_LOST',
  'The connection to the database was lost: %s. The statement may have run, so it was not tried again.',
  503,
)
export const WaitedTooLong = define('FLIGHT_DB_TIMEOUT', 'Waited %d ms (waitTimeout) for %s.', 503)
export const Closed = define('FLIGHT_DB_CLOSED', 'The database was closed. Finish every call before close().')

// Statements.

export const BadSql = define('FLIGHT_DB_BAD_SQL', 'The SQL %s.')
export const MissingValue = define('FLIGHT_DB_MISSING_VALUE', 'The SQL needs a value for %s.')
export const SurplusValue = define('FLIGHT_DB_SURPLUS_VALUE', 'The SQL has no placeholder for %s.')
export const BadValue = define('FLIGHT_DB_BAD_VALUE', 'The value for %s is %s.')
export const QueryFailed = define('FLIGHT_DB_QUERY_FAILED', 'The database refused the statement: %s.')
export const Duplicate = define('FLIGHT_DB_DUPLICATE', 'A row with this key exists already: %s.')

// Transactions.

export const TransactionOver = define(
  'FLIGHT_DB_TRANSACTION_OVER',
  'This transaction has ended. Await every call on it before its function returns.',
)
export const TransactionBusy = define(
  'FLIGHT_DB_TRANSACTION_BUSY',
  'This transaction has %s open, and takes no other call until that ends.',
)
export const TransactionFailed = define(
  'FLIGHT_DB_TRANSACTION_FAILED',
  'A statement of this transaction failed, so it can only roll back. To carry on after an error, run the statement ' +
    'in tx.transaction().',
)

/** A driver's words, to stand in a sentence. Node.js gives no message when every address of a host refuses. */
export function reasonOf(error: unknown): string {
  const { message, code } = error as Partial<NodeJS.ErrnoException>
  return (message || code || 'no reason given').replace(/\.$/, '')
}

/** Gives the errors of all drivers the same codes. The driver's own is the `cause`. */
export function statementError(error: unknown, kind: { lost?: boolean; duplicate?: boolean }): Error {
  const Class = kind.lost ? ConnectionLost : kind.duplicate ? Duplicate : QueryFailed
  return new Class(reasonOf(error), { cause: error })
}
