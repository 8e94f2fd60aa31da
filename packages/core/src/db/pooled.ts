import type { Batch, Connection, Outcome } from './connection.js'
import { openMysql } from './drivers/mysql.js'
import { openPostgres } from './drivers/postgres.js'
import { openSqlite } from './drivers/sqlite.js'
import { Pool } from './pool.js'
import type { Runner } from './queries.js'
import { batchesOf, isRead } from './results.js'
import type { Statement } from './sql/statement.js'
import { IN_MEMORY, type Target } from './target.js'
import { Transaction } from './transaction.js'

export interface Limits {
  poolSize: number
  /** In milliseconds; the option is in seconds. */
  waitTimeout: number
}

/** Runs each call on a connection that it borrows for that call alone. */
export class Pooled implements Runner {
  readonly #main: Pool
  readonly #streams: Pool
  readonly #begin: string

  constructor(target: Target, { poolSize, waitTimeout }: Limits) {
    const remote = target.dialect !== 'sqlite'
    const pool = (size: number, shortage: string): Pool =>
      new Pool({ size, waitTimeout, remote, shortage, connect: () => connect(target, waitTimeout) })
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
    // A deferred transaction that has read cannot wait for the write lock: it fails if another process has it.
    this.#begin = remote ? 'BEGIN' : 'BEGIN IMMEDIATE'
  }

  async query(statement: Statement): Promise<Outcome> {
    const connection = await this.#main.acquire()
    try {
      return await connection.query(statement)
    } finally {
      this.#main.release(connection)
    }
  }

  async *batches(statement: Statement): AsyncGenerator<Batch, void, void> {
    const pool = isRead(statement) ? this.#streams : this.#main
    const connection = await pool.acquire()
    try {
      yield* batchesOf(connection, statement, false)
    } finally {
      pool.release(connection)
    }
  }

  async transaction<T>(work: (runner: Runner) => T | PromiseLike<T>): Promise<T> {
    const connection = await this.#main.acquire()
    try {
      await connection.command(this.#begin)
      return await new Transaction(connection).complete(work, 'COMMIT')
    } catch (error) {
      // Closing rolls back too, and the first error is the one that explains.
      await connection.command('ROLLBACK').catch(() => connection.close())
      throw error
    } finally {
      this.#main.release(connection)
    }
  }

  async close(): Promise<void> {
    await Promise.all([...new Set([this.#main, this.#streams])].map((pool) => pool.close()))
  }
}

function connect(target: Target, timeout: number): Promise<Connection> {
  if (target.dialect === 'sqlite') return openSqlite(target.path, timeout)
  return target.dialect === 'postgres' ? openPostgres(target.url, timeout) : openMysql(target.url, timeout)
}
