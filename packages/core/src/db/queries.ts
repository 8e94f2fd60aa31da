import { badArgument } from './arguments.js'
import { BadSql } from './errors.js'
import { readIsolation, soleOption } from './options.js'
import { toRunResult } from './results.js'
import type { Runner } from './runner.js'
import { splitScript } from './sql/script.js'
import { bind, type Statement } from './sql/statement.js'
import { deleteStatement, insertStatements, updateStatement } from './sql/writes.js'
import type { Columns, Dialect, Field, InsertOptions, Params, FullQueryable } from './types.js'
import type { Row, RunResult, TransactionOptions } from './types.js'

/** The methods of a database and of a transaction, which differ only in their runner. */
export class Queries implements FullQueryable {
  readonly dialect: Dialect
  readonly #runner: Runner

  constructor(dialect: Dialect, runner: Runner) {
    this.dialect = dialect
    this.#runner = runner
  }

  async runQuery(sql: string, params?: Params): Promise<RunResult> {
    const statement = this.#bind(sql, params)
    return toRunResult(statement, await this.#runner.query(statement, 'arrays'))
  }

  async fetchAll<T = Row>(sql: string, params?: Params): Promise<T[]> {
    const { rows } = await this.#runner.query(this.#bind(sql, params), 'objects')
    return rows as T[]
  }

  async fetchRow<T = Row>(sql: string, params?: Params): Promise<T | undefined> {
    const { rows } = await this.#runner.query(this.#bind(sql, params), 'objects')
    return rows[0] as T | undefined
  }

  async fetchField<T = Field>(sql: string, params?: Params): Promise<T | undefined> {
    const { rows } = await this.#runner.query(this.#bind(sql, params), 'arrays')
    return rows[0]?.[0] as T | undefined
  }

  async fetchColumn<T = Field>(sql: string, params?: Params): Promise<T[]> {
    const { rows } = await this.#runner.query(this.#bind(sql, params), 'arrays')
    return rows.map((fields) => fields[0] as T)
  }

  async fetchPairs<K = Field, V = Field>(sql: string, params?: Params): Promise<Map<K, V>> {
    const { rows } = await this.#runner.query(this.#bind(sql, params), 'arrays')
    const width = rows[0]?.length ?? 2
    if (width !== 2) throw new BadSql(`must give two columns for fetchPairs(), but gives ${width}`)
    return new Map(rows as [K, V][])
  }

  async insert<T extends Columns<T>>(
    table: string,
    rows: readonly T[] | T,
    options?: InsertOptions,
  ): Promise<RunResult> {
    const returning = soleOption(options, 'The options of insert()', 'returning')
    const statements = insertStatements(table, rows, returning, this.dialect)
    const [first] = statements
    if (first === undefined) return { rowCount: 0, lastInsertId: undefined }
    if (statements.length === 1) return this.#run(first)

    const results = (await this.#runner.allOrNone(statements)).map((outcome) => toRunResult(first, outcome))
    // As after a single statement, MySQL's own id is that of the first row.
    const withId = results.at(this.dialect === 'mysql' && returning === undefined ? 0 : -1)
    return { rowCount: results.reduce((sum, { rowCount }) => sum + rowCount, 0), lastInsertId: withId?.lastInsertId }
  }

  async update<T extends Columns<T>>(table: string, changes: T, where: string, params?: Params): Promise<RunResult> {
    return this.#run(updateStatement(table, changes, where, params, this.dialect))
  }

  async delete(table: string, where: string, params?: Params): Promise<RunResult> {
    return this.#run(deleteStatement(table, where, params, this.dialect))
  }

  async runScript(sql: string, ...surplus: never[]): Promise<void> {
    if (surplus[0] !== undefined)
      throw badArgument('The values of runScript()', 'left out, as a script has no placeholders', surplus[0])
    await this.#runner.script(splitScript(sql, this.dialect))
  }

  async *stream<T = Row>(sql: string, params?: Params): AsyncGenerator<T, void, void> {
    for await (const rows of this.#runner.batches(this.#bind(sql, params))) {
      for (const row of rows) yield row as T
    }
  }

  async transaction<T>(work: (tx: FullQueryable) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T> {
    if (typeof work !== 'function') throw badArgument('The argument of transaction()', 'a function', work)
    return this.#runner.transaction((runner) => work(new Queries(this.dialect, runner)), readIsolation(options))
  }

  #bind(sql: string, params: Params | undefined): Statement {
    return bind(sql, params, this.dialect, this.dialect === 'postgres')
  }

  async #run(statement: Statement): Promise<RunResult> {
    return toRunResult(statement, await this.#runner.query(statement, 'arrays'))
  }
}
