import type { Connection, Form, Outcome, RowIn } from './connection.js'
import { BadSql, isDatabaseError, TransactionOver } from './errors.js'
import { batchesOf } from './results.js'
import type { Channel, Runner, Work } from './runner.js'
import { ScriptStatement } from './sql/script.js'
import type { Statement } from './sql/statement.js'
import { Transaction } from './transaction.js'
import type { Isolation, Row } from './types.js'

/** A connection that one caller has borrowed for several statements. It notes whether they may have left state on it. */
export class Session implements Runner, Channel {
  #borrowed: Connection | undefined
  #undo: (() => Promise<void>) | undefined

  constructor(connection: Connection) {
    this.#borrowed = connection
  }

  get #connection(): Connection {
    if (this.#borrowed === undefined) throw new TransactionOver()
    return this.#borrowed
  }

  /** Refuses further calls. If the statements may have left state, it gives a function that takes that back. */
  end(): (() => Promise<void>) | undefined {
    this.#borrowed = undefined
    return this.#undo
  }

  async query<F extends Form>(statement: Statement, form: F): Promise<Outcome<RowIn<F>>> {
    if (statement.template.leavesState) this.#undo ??= await this.#connection.checkpoint()
    return this.#connection.query(statement, form)
  }

  async *batches(statement: Statement): AsyncGenerator<Row[], void, void> {
    if (statement.template.leavesState) this.#undo ??= await this.#connection.checkpoint()
    yield* batchesOf(this.#connection, statement)
  }

  async command(sql: string): Promise<void> {
    await this.#connection.command(sql)
  }

  async each(statements: Statement[]): Promise<Outcome[]> {
    const outcomes: Outcome[] = []
    for (const statement of statements) {
      try {
        outcomes.push(await this.query(statement, 'arrays'))
      } catch (error) {
        if (statement instanceof ScriptStatement && isDatabaseError(error))
          error.message += ` The statement starts in line ${statement.line}.`
        throw error
      }
    }
    return outcomes
  }

  async script(statements: ScriptStatement[]): Promise<void> {
    try {
      await this.each(statements)
      if (this.#connection.inTransaction)
        throw new BadSql('leaves a transaction open, which was rolled back. End it with COMMIT')
    } catch (error) {
      await this.#rollBack()
      throw error
    }
  }

  allOrNone(statements: Statement[]): Promise<Outcome[]> {
    return this.transaction((runner) => runner.allOrNone(statements))
  }

  async transaction<T>(work: Work<T>, isolation?: Isolation): Promise<T> {
    try {
      await this.#connection.begin(isolation)
      const result = await new Transaction(this).complete(work)
      await this.#connection.end('COMMIT')
      return result
    } catch (error) {
      await this.#rollBack()
      throw error
    }
  }

  // Closing rolls back too, and the first error is the one that explains.
  async #rollBack(): Promise<void> {
    const connection = this.#connection
    await connection.end('ROLLBACK').catch(() => connection.close())
  }
}
