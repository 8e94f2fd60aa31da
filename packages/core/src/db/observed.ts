import type { Connection, Form, Outcome, RowIn } from './connection.js'
import { isDatabaseError, reasonOf, warn } from './errors.js'
import type { QueryEvent } from './options.js'
import type { Statement } from './sql/statement.js'
import type { Row } from './types.js'

/** Wraps a connection to time its statements for `onQuery`, so that a database without that option pays nothing. */
export function observed(connection: Connection, onQuery: (event: QueryEvent) => unknown): Connection {
  // The statement has run, so a fault in the listener must not look like its failure.
  async function report({ template }: Statement, milliseconds: number, error: unknown): Promise<void> {
    const event: QueryEvent = { sql: template.sql, seconds: milliseconds / 1000 }
    if (isDatabaseError(error)) event.errorCode = error.code
    try {
      await onQuery(event)
    } catch (fault) {
      warn('FLIGHT_DB_ON_QUERY', `The database's onQuery function threw: ${reasonOf(fault ?? {})}.`)
    }
  }

  return {
    get alive(): boolean {
      return connection.alive
    },
    get inTransaction(): boolean {
      return connection.inTransaction
    },
    command: (sql) => connection.command(sql),
    begin: (isolation) => connection.begin(isolation),
    end: (verb) => connection.end(verb),
    checkpoint: () => connection.checkpoint(),
    close: () => connection.close(),

    async query<F extends Form>(statement: Statement, form: F): Promise<Outcome<RowIn<F>>> {
      const start = performance.now()
      let failure: unknown
      try {
        return await connection.query(statement, form)
      } catch (error) {
        throw (failure = error)
      } finally {
        void report(statement, performance.now() - start, failure)
      }
    },

    // The time that the reader spends on each batch is not the statement's.
    async *batches(statement: Statement): AsyncGenerator<Row[], void, void> {
      const batches = connection.batches(statement)
      let spent = 0
      let failure: unknown
      try {
        for (;;) {
          const start = performance.now()
          const step = await batches.next().finally(() => (spent += performance.now() - start))
          if (step.done) return
          yield step.value
        }
      } catch (error) {
        throw (failure = error)
      } finally {
        await batches.return()
        void report(statement, spent, failure)
      }
    },
  }
}
