import type { Batch, Connection, Outcome } from './connection.js'
import { TransactionBusy, TransactionFailed, TransactionOver } from './errors.js'
import type { Runner } from './queries.js'
import { batchesOf } from './results.js'
import type { Statement } from './sql/statement.js'

type Work<T> = (runner: Runner) => T | PromiseLike<T>

/**
 * One level of a transaction, on a connection that it has to itself. After a failed statement PostgreSQL turns COMMIT
 * into ROLLBACK, and the others may have rolled back and be committing each statement. So any failure is final.
 */
export class Transaction implements Runner {
  readonly #connection: Connection
  readonly #depth: number
  #queue: Promise<unknown> = Promise.resolve()
  #stream: AsyncGenerator<Batch, void, void> | undefined
  #inner: Promise<unknown> | undefined
  #failure: { cause: unknown } | undefined
  #over = false

  constructor(connection: Connection, depth = 0) {
    this.#connection = connection
    this.#depth = depth
  }

  /** Runs `work` and commits. The caller has begun the transaction, and rolls back if this throws. */
  async complete<T>(work: Work<T>, commit: string): Promise<T> {
    let result: T
    try {
      result = await work(this)
    } finally {
      // Whatever was started and not awaited must leave the connection before anyone else gets it.
      this.#over = true
      await this.#inner?.catch(ignore)
      await this.#queue
      await this.#stream?.return()
    }
    if (this.#failure) throw new TransactionFailed(this.#failure)
    await this.#connection.command(commit)
    return result
  }

  async query(statement: Statement): Promise<Outcome> {
    this.#checkFree()
    return this.#inTurn(() => this.#connection.query(statement))
  }

  async *batches(statement: Statement): AsyncGenerator<Batch, void, void> {
    this.#checkFree()
    const stream = (this.#stream = batchesOf(this.#connection, statement, true))
    try {
      for (;;) {
        if (this.#over) throw new TransactionOver()
        const step = await this.#inTurn(() => stream.next())
        if (step.done) return
        yield step.value
      }
    } finally {
      await stream.return()
      this.#stream = undefined
    }
  }

  async transaction<T>(work: Work<T>): Promise<T> {
    this.#checkFree()
    try {
      return await (this.#inner = this.#savepoint(work))
    } finally {
      this.#inner = undefined
    }
  }

  async #savepoint<T>(work: Work<T>): Promise<T> {
    const savepoint = `SAVEPOINT flight_${this.#depth}`
    await this.#inTurn(() => this.#connection.command(savepoint))
    try {
      return await new Transaction(this.#connection, this.#depth + 1).complete(work, `RELEASE ${savepoint}`)
    } catch (error) {
      // This fails if the database has rolled back everything, and then fails this level too.
      await this.#inTurn(async () => {
        await this.#connection.command(`ROLLBACK TO ${savepoint}`)
        await this.#connection.command(`RELEASE ${savepoint}`)
      }).catch(ignore)
      throw error
    }
  }

  #checkFree(): void {
    if (this.#over) throw new TransactionOver()
    if (this.#stream) throw new TransactionBusy('a stream')
    if (this.#inner) throw new TransactionBusy('an inner transaction')
  }

  #inTurn<T>(call: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(() => {
      if (this.#failure) throw new TransactionFailed(this.#failure)
      return call()
    })
    this.#queue = result.catch((cause: unknown) => (this.#failure ??= { cause }))
    return result
  }
}

function ignore(): void {}
