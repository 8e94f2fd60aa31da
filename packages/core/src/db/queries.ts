import { badArgument } from '../errors.js'
import type { Batch, Outcome } from './connection.js'
import { toRow, toRunResult } from './results.js'
import { bind, type Statement } from './sql/statement.js'
import type { Dialect, Field, Params, Queryable, Row, RunResult } from './types.js'

/** Where statements run: on any connection of a pool, or on the one of a transaction. */
export interface Runner {
  query(statement: Statement): Promise<Outcome>
  batches(statement: Statement): AsyncGenerator<Batch, void, void>
  transaction<T>(work: (runner: Runner) => T | PromiseLike<T>): Promise<T>
}

/** The methods of a database and of a transaction, which differ only in their runner. */
export class Queries implements Queryable {
  readonly dialect: Dialect
  readonly #runner: Runner

  constructor(dialect: Dialect, runner: Runner) {
    this.dialect = dialect
    this.#runner = runner
  }

  async runQuery(sql: string, params?: Params): Promise<RunResult> {
    const statement = bind(sql, params, this.dialect)
    return toRunResult(statement, await this.#runner.query(statement))
  }

  async fetchAll<T = Row>(sql: string, params?: Params): Promise<T[]> {
    const { columns, rows } = await this.#runner.query(bind(sql, params, this.dialect))
    return rows.map((fields) => toRow(columns, fields) as T)
  }

  async fetchRow<T = Row>(sql: string, params?: Params): Promise<T | undefined> {
    const { columns, rows } = await this.#runner.query(bind(sql, params, this.dialect))
    return rows[0] && (toRow(columns, rows[0]) as T)
  }

  async fetchField<T = Field>(sql: string, params?: Params): Promise<T | undefined> {
    const { rows } = await this.#runner.query(bind(sql, params, this.dialect))
    return rows[0]?.[0] as T | undefined
  }

  async *stream<T = Row>(sql: string, params?: Params): AsyncGenerator<T, void, void> {
    for await (const { columns, rows } of this.#runner.batches(bind(sql, params, this.dialect))) {
      for (const fields of rows) yield toRow(columns, fields) as T
    }
  }

  async transaction<T>(work: (tx: Queryable) => T | PromiseLike<T>): Promise<T> {
    if (typeof work !== 'function') throw badArgument('The argument of transaction()', 'a function', work)
    return this.#runner.transaction((runner) => work(new Queries(this.dialect, runner)))
  }
}
