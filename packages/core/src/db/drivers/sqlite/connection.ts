import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import {
  BATCH_ROWS,
  PREPARED_PER_CONNECTION,
  type Connection,
  type Form,
  type Outcome,
  type RowIn,
  type Soon,
} from '../../connection.js'
import { Closed, statementError, WaitedTooLong } from '../../errors.js'
import type { Settings } from '../../options.js'
import type { Statement } from '../../sql/statement.js'
import { WRITES } from '../../sql/traits.js'
import type { Row } from '../../types.js'
import { checkpoint } from './checkpoint.js'
import { classOf, isBusy, type Engine } from './engine.js'
import { Query, toPlainRow, toSqlite } from './query.js'

const LONGEST_RUN_MS = 10

export class SqliteConnection implements Connection {
  alive = true
  readonly #engine: Engine
  readonly #settings: Settings
  readonly #queries = new LRUCache<string, Query>({ max: PREPARED_PER_CONNECTION })
  readonly #cursors = new Set<Iterator<unknown>>()
  /** When the first statement of this turn of the event loop began. */
  #busySince: number | undefined

  constructor(engine: Engine, settings: Settings) {
    this.#engine = engine
    this.#settings = settings
  }

  get inTransaction(): boolean {
    return this.alive && this.#engine.isTransaction
  }

  query<F extends Form>(statement: Statement, form: F): Soon<Outcome<RowIn<F>>> {
    const run = (): Outcome<RowIn<F>> => this.#run(statement, form)
    // An upsert looks at its table before and after, and no other process may write in between.
    const locksFirst = statement.template.upserts || (this.#engine.needsLockFirst && WRITES.has(statement.verb))
    return locksFirst && !this.inTransaction ? this.#underLock(run) : this.#attempt(run)
  }

  async *batches(statement: Statement): AsyncGenerator<Row[], void, void> {
    let cursor: Iterator<unknown> | undefined
    try {
      // A cursor that has met a lock is of no more use, so each attempt at the first batch makes its own.
      let rows = await this.#attempt(() => {
        this.#finish(cursor)
        this.#cursors.add((cursor = new Query(this.#engine, statement).iterate(statement.values.map(toSqlite))))
        return take(cursor)
      })
      for (yield rows; rows.length === BATCH_ROWS; yield rows) {
        await nextTurn()
        rows = await this.#attempt(() => take(cursor!))
      }
    } finally {
      this.#finish(cursor)
    }
  }

  async command(sql: string): Promise<void> {
    await this.#attempt(() => this.#engine.exec(sql))
  }

  // A deferred transaction that has read cannot wait for the write lock: it fails if another process has it.
  begin(): Promise<void> {
    return this.command('BEGIN IMMEDIATE')
  }

  async end(verb: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    // Some errors roll back by themselves, and failing here would cost a database in memory its only connection.
    if (verb === 'COMMIT' || this.inTransaction) await this.command(verb)
  }

  async checkpoint(): Promise<() => Promise<void>> {
    const restore = await this.#attempt(() => checkpoint(this.#engine))
    return async () => {
      this.#queries.clear()
      await this.#attempt(restore)
    }
  }

  async close(): Promise<void> {
    if (!this.alive) return
    this.alive = false
    this.#queries.clear()
    try {
      for (const cursor of this.#cursors) this.#finish(cursor)
      if (this.#engine.isTransaction) this.#engine.exec('ROLLBACK')
      // The packages let go of the file only when every statement has been collected, so the log is written back here.
      this.#engine.exec('PRAGMA wal_checkpoint(TRUNCATE)')
    } catch {
      // The log stays, and the next connection reads it.
    }
    this.#engine.close()
  }

  #run<F extends Form>(statement: Statement, form: F): Outcome<RowIn<F>> {
    const { text, template, values } = statement
    if (template.changesSchema) this.#queries.clear()
    let query = this.#queries.get(text)
    if (query === undefined) {
      query = new Query(this.#engine, statement)
      if (this.#settings.prepare && statement.reusable) this.#queries.set(text, query)
    }
    try {
      return query.run(values.map(toSqlite), form)
    } catch (error) {
      // libsql cannot run a statement again once it has failed.
      this.#queries.delete(text)
      throw error
    }
  }

  async #underLock<T>(run: () => T): Promise<T> {
    await this.begin()
    try {
      const outcome = await this.#attempt(run)
      await this.end('COMMIT')
      return outcome
    } catch (error) {
      await this.end('ROLLBACK')
      throw error
    }
  }

  /** An unfinished statement keeps its locks. */
  #finish(cursor: Iterator<unknown> | undefined): void {
    if (cursor && this.#cursors.delete(cursor)) cursor.return?.()
  }

  #attempt<T>(call: () => T): Soon<T> {
    const start = performance.now()
    if (this.#busySince === undefined) {
      this.#busySince = start
      setImmediate(() => (this.#busySince = undefined))
    } else if (start - this.#busySince > LONGEST_RUN_MS) {
      // A loop of awaited calls would otherwise never let other requests in.
      return nextTurn().then(() => this.#untilUnlocked(call, start, 1))
    }
    return this.#untilUnlocked(call, start, 1)
  }

  // SQLite's own busy timeout would block the event loop. A statement that found the file locked has changed nothing.
  #untilUnlocked<T>(call: () => T, start: number, pause: number): Soon<T> {
    // libsql aborts the process when a closed database is used.
    if (!this.alive) throw new Closed()
    try {
      return call()
    } catch (error) {
      if (!isBusy(error)) throw statementError(error, classOf(error))
    }
    const { waitTimeout } = this.#settings
    if (performance.now() - start >= waitTimeout) {
      throw new WaitedTooLong(waitTimeout, 'the SQLite file, which another connection has locked')
    }
    return sleep(pause).then(() => this.#untilUnlocked(call, start, Math.min(pause * 2, 50)))
  }
}

function take(cursor: Iterator<unknown>): Row[] {
  const rows: Row[] = []
  while (rows.length < BATCH_ROWS) {
    const step = cursor.next()
    if (step.done) break
    rows.push(toPlainRow(step.value))
  }
  return rows
}
