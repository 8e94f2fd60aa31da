import { badArgument } from './arguments.js'
import type { Form, Outcome, RowIn, Soon } from './connection.js'
import { TransactionBusy, TransactionFailed, TransactionOver } from './errors.js'
import type { Channel, Runner, Work } from './runner.js'
import { withinTransaction, type ScriptStatement } from './sql/script.js'
import type { Statement } from './sql/statement.js'
import type { Isolation, Row } from './types.js'

/**
 * One level of a transaction, on a connection that it has to itself. After a failed statement PostgreSQL turns COMMIT
 * into ROLLBACK, and the others may have rolled back and be committing each statement. So any failure is final.
 */
export class Transaction implements Runner {
  readonly #channel: Channel
  readonly #depth: number
  #queue: Promise<unknown> = Promise.resolve()
  #stream: AsyncGenerator<Row[], void, void> | undefined
  #inner: Promise<unknown> | undefined
  #failure: { cause: unknown } | undefined
  #over = false

  constructor(channel: Channel, depth = 0) {
    this.#channel = channel
    this.#depth = depth
  }

  /** Runs `work`. The caller has begun the transaction, and commits it, or rolls it back if this throws. */
  async complete<T>(work: Work<T>): Promise<T> {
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
    return result
  }

  async query<F extends Form>(statement: Statement, form: F): Promise<Outcome<RowIn<F>>> {
    this.#checkFree()
    return this.#inTurn(() => this.#channel.query(statement, form))
  }

  async script(statements: ScriptStatement[]): Promise<void> {
    this.#checkFree()
    const inner = withinTransaction(statements)
    await this.#inTurn(() => this.#channel.each(inner))
  }

  // Unlike an inner transaction, this lets other calls wait their turn, and a failure fails this level as any does.
  async allOrNone(statements: Statement[]): Promise<Outcome[]> {
    this.#checkFree()
    return this.#inTurn(() => this.#channel.each(statements))
  }

  async *batches(statement: Statement): AsyncGenerator<Row[], void, void> {
    this.#checkFree()
    const stream = (this.#stream = this.#channel.batches(statement))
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

  async transaction<T>(work: Work<T>, isolation?: Isolation): Promise<T> {
    if (isolation) throw badArgument('The option "isolation"', 'left out in an inner transaction', isolation)
    this.#checkFree()
    try {
      return await (this.#inner = this.#savepoint(work))
    } finally {
      this.#inner = undefined
    }
  }

  async #savepoint<T>(work: Work<T>): Promise<T> {
    const savepoint = `SAVEPOINT flight_${this.#depth}`
    await this.#inTurn(() => this.#channel.command(savepoint))
    try {
      const result = await new Transaction(this.#channel, this.#depth + 1).complete(work)
      await this.#channel.command(`RELEASE ${savepoint}`)
      return result
    } catch (error) {
      // This fails if the database has rolled back everything, and then fails this level too.
      await this.#inTurn(async () => {
        await this.#channel.command(`ROLLBACK TO ${savepoint}`)
        await this.#channel.command(`RELEASE ${savepoint}`)
      }).catch(ignore)
      throw error
    }
  }

  #checkFree(): void {
    if (this.#over) throw new TransactionOver()
    if (this.#stream) throw new TransactionBusy('a stream')
    if (this.#inner) throw new TransactionBusy('an inner transaction')
  }

  #inTurn<T>(call: () => Soon<T>): Promise<T> {
    const result = this.#queue.then(() => {
      if (this.#failure) throw new TransactionFailed(this.#failure)
      return call()
    })
    this.#queue = result.catch((cause: unknown) => (this.#failure ??= { cause }))
    return result
  }
}

function ignore(): void {}
