import type { Form, Outcome, RowIn, Soon } from './connection.js'
import type { ScriptStatement } from './sql/script.js'
import type { Statement } from './sql/statement.js'
import type { Isolation, Row } from './types.js'

export type Work<T> = (runner: Runner) => T | PromiseLike<T>

interface Statements {
  query<F extends Form>(statement: Statement, form: F): Soon<Outcome<RowIn<F>>>
  batches(statement: Statement): AsyncGenerator<Row[], void, void>
}

/** Where statements run: on any connection of a pool, on one that was borrowed, or in a transaction. */
export interface Runner extends Statements {
  script(statements: ScriptStatement[]): Promise<void>
  /** Runs the statements in one transaction. */
  allOrNone(statements: Statement[]): Promise<Outcome[]>
  transaction<T>(work: Work<T>, isolation?: Isolation): Promise<T>
}

/** What a transaction needs of its connection. */
export interface Channel extends Statements {
  each(statements: Statement[]): Promise<Outcome[]>
  command(sql: string): Promise<void>
}
