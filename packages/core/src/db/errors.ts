import { createError } from '@fastify/error'

/**
 * The `code` of an error from a database.
 *
 * @example
 * const retried: DatabaseErrorCode[] = ['FLIGHT_DB_DEADLOCK', 'FLIGHT_DB_TIMEOUT']
 */
export type DatabaseErrorCode = `FLIGHT_DB_${
  | 'BAD_MIGRATION'
  | 'BAD_SQL'
  | 'BAD_URL'
  | 'BAD_VALUE'
  | 'CLOSED'
  | 'CONNECTION_FAILED'
  | 'CONNECTION_LOST'
  | 'DEADLOCK'
  | 'DUPLICATE'
  | 'FOREIGN_KEY'
  | 'MIGRATION_FAILED'
  | 'MISSING_DRIVER'
  | 'MISSING_VALUE'
  | 'QUERY_FAILED'
  | 'QUERY_TIMEOUT'
  | 'SURPLUS_VALUE'
  | 'TIMEOUT'
  | 'TRANSACTION_BUSY'
  | 'TRANSACTION_FAILED'
  | 'TRANSACTION_OVER'}`

/**
 * An error from a database. Where the database refused a statement, the driver's error is the `cause`.
 *
 * @example
 * const describe = (error: DatabaseError) => `${error.code}: ${error.message}`
 */
export interface DatabaseError<Code extends DatabaseErrorCode = DatabaseErrorCode> extends Error {
  code: Code
  statusCode: number
}

/**
 * Tells whether an error has this code or, without one, whether it comes from a database at all.
 *
 * @example
 * if (isDatabaseError(error, 'FLIGHT_DB_DUPLICATE')) ctx.fail(409, 'That name is taken')
 */
export function isDatabaseError<Code extends DatabaseErrorCode = DatabaseErrorCode>(
  error: unknown,
  code?: Code,
): error is DatabaseError<Code> {
  const found = error instanceof Error && 'code' in error ? error.code : undefined
  return typeof found === 'string' && found.startsWith('FLIGHT_DB_') && (code === undefined || found === code)
}

export type ErrorClass = new (...details: unknown[]) => Error & { code: string; statusCode?: number }

function define(code: DatabaseErrorCode, message: string, status = 500): ErrorClass {
  return createError<unknown[]>(code, message, status)
}

// Connecting. None of these repeats the URL, which may hold a password.

export const BadUrl = define('FLIGHT_DB_BAD_URL', 'The database URL %s.')
export const MissingDriver = define(
  'FLIGHT_DB_MISSING_DRIVER',
  'This database needs the package "%s". Install it with "npm install %s".%s',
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
export const ForeignKey = define('FLIGHT_DB_FOREIGN_KEY', 'A row would refer to one that does not exist: %s.')
export const Deadlock = define('FLIGHT_DB_DEADLOCK', 'The transaction clashed with another, and can be run again: %s.')
export const QueryTimeout = define(
  'FLIGHT_DB_QUERY_TIMEOUT',
  'The statement took more than %d ms (queryTimeout), and was cut off.',
  503,
)

// Migrations.

export const BadMigration = define('FLIGHT_DB_BAD_MIGRATION', 'The migration "%s" %s.')
export const MigrationFailed = define('FLIGHT_DB_MIGRATION_FAILED', 'The migration "%s" failed. %s')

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
export function statementError(error: unknown, Class: ErrorClass = QueryFailed): Error {
  return new Class(reasonOf(error), { cause: error })
}

export function warn(code: string, message: string): void {
  process.emitWarning(message, { type: 'FlightWarning', code })
}
