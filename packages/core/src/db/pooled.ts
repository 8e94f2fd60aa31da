import type { Connect, Connection, Form, Outcome, RowIn, Soon } from './connection.js'
import { endsWithin } from './deadline.js'
import { mysqlConnector } from './drivers/mysql/open.js'
import { postgresConnector } from './drivers/postgres/open.js'
import { sqliteConnector } from './drivers/sqlite/open.js'
import { WaitedTooLong } from './errors.js'
import { observed } from './observed.js'
import type { Settings } from './options.js'
import { Pipeline } from './pipeline.js'
import { Pool } from './pool.js'
import { Queries } from './queries.js'
import { batchesOf } from './results.js'
import type { Runner, Work } from './runner.js'
import { Session } from './session.js'
import type { ScriptStatement } from './sql/script.js'
import type { Statement } from './sql/statement.js'
import { READS } from './sql/traits.js'
import { IN_MEMORY, type Target } from './target.js'
import type { Dialect, Isolation, Row } from './types.js'

/** Runs each call on a connection that it borrows for that call alone. */
export class Pooled implements Runner {
  readonly #dialect: Dialect
  readonly #settings: Settings
  readonly #main: Pool
  readonly #streams: Pool
  readonly #pipeline: Pipeline | undefined

  constructor(target: Target, settings: Settings) {
    this.#dialect = target.dialect
    this.#settings = settings
    const { poolSize, waitTimeout } = settings
    const connect = connectorOf(target, settings)
    const remote = target.dialect !== 'sqlite'
    const pool = (size: number, shortage: string): Pool =>
      new Pool({ size, waitTimeout, remote, shortage, connect: () => this.#open(connect) })
    const advice = 'Inside transaction(), make calls on tx and not on db'

    if (target.dialect === 'sqlite') {
      // SQLite has one writer at a time anyway. A slow reader of a file need not hold it up.
      const inMemory = target.path === IN_MEMORY
      this.#main = pool(1, `SQLite's connection, which a transaction${inMemory ? ' or a stream' : ''} holds. ${advice}`)
      this.#streams = inMemory ? this.#main : pool(poolSize, `one of ${poolSize} open streams (poolSize) to end`)
    } else {
      const holders = 'which transactions, streams or slow statements hold'
      this.#main = this.#streams = pool(poolSize, `one of ${poolSize} connections (poolSize), ${holders}. ${advice}`)
    }
    this.#pipeline = settings.pipeline ? new Pipeline(this.#main) : undefined
  }

  query<F extends Form>(statement: Statement, form: F): Soon<Outcome<RowIn<F>>> {
    if (this.#pipeline && statement.template.handlesRows) return this.#pipeline.query(statement, form)
    const idle = this.#main.takeIdle()
    return idle ? this.#queryOn(idle, statement, form) : this.#queryInTurn(statement, form)
  }

  async *batches(statement: Statement): AsyncGenerator<Row[], void, void> {
    const pool = READS.has(statement.verb) ? this.#streams : this.#main
    const connection = await pool.acquire()
    try {
      yield* batchesOf(connection, statement)
    } finally {
      pool.release(connection)
    }
  }

  script(statements: ScriptStatement[]): Promise<void> {
    return this.session((session) => session.script(statements))
  }

  allOrNone(statements: Statement[]): Promise<Outcome[]> {
    return this.session((session) => session.allOrNone(statements))
  }

  transaction<T>(work: Work<T>, isolation?: Isolation): Promise<T> {
    return this.session((session) => session.transaction(work, isolation))
  }

  /** Lends one connection for several statements. Whatever they set on it is gone before the next caller has it. */
  async session<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const connection = await this.#main.acquire()
    const session = new Session(connection)
    try {
      return await work(session)
    } finally {
      const undo = session.end()
      // The work is done either way, and a new connection is as clean as one that was reset.
      if (undo && connection.alive) await this.#reset(connection, undo).catch(() => connection.close())
      this.#main.release(connection)
    }
  }

  async close(): Promise<void> {
    await Promise.all([...new Set([this.#main, this.#streams])].map((pool) => pool.close()))
  }

  #queryOn<F extends Form>(connection: Connection, statement: Statement, form: F): Soon<Outcome<RowIn<F>>> {
    let outcome: Soon<Outcome<RowIn<F>>> | undefined
    try {
      outcome = connection.query(statement, form)
      return outcome
    } finally {
      const release = (): void => this.#main.release(connection)
      if (outcome instanceof Promise) outcome.then(release, release)
      else release()
    }
  }

  async #queryInTurn<F extends Form>(statement: Statement, form: F): Promise<Outcome<RowIn<F>>> {
    const connection = await this.#main.acquire()
    try {
      return await connection.query(statement, form)
    } finally {
      this.#main.release(connection)
    }
  }

  async #open(connect: Connect): Promise<Connection> {
    const { onQuery } = this.#settings
    const connection = onQuery ? observed(await connect(), onQuery) : await connect()
    try {
      await this.#setUp(connection)
      return connection
    } catch (error) {
      await connection.close()
      throw error
    }
  }

  async #reset(connection: Connection, undo: () => Promise<void>): Promise<void> {
    if (this.#dialect === 'sqlite') return undo()
    await this.#inTime(undo(), 'the reset of a connection')
    await this.#setUp(connection)
  }

  async #setUp(connection: Connection): Promise<void> {
    const { onConnect } = this.#settings
    if (onConnect === undefined) return
    const session = new Session(connection)
    const work = async (): Promise<unknown> => onConnect(new Queries(this.#dialect, session))
    await this.#inTime(work(), 'onConnect. Make its calls on its argument and not on db').finally(() => session.end())
  }

  async #inTime(work: Promise<unknown>, what: string): Promise<void> {
    const { waitTimeout } = this.#settings
    if (!(await endsWithin(work, waitTimeout))) throw new WaitedTooLong(waitTimeout, what)
    await work
  }
}

function connectorOf(target: Target, settings: Settings): Connect {
  if (target.dialect === 'sqlite') return sqliteConnector(target.path, settings)
  return (target.dialect === 'postgres' ? postgresConnector : mysqlConnector)(target.url, settings)
}
