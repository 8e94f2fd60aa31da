import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type Libsql from 'libsql'
import { BATCH_ROWS, loadDriver, type Batch, type Connection, type Outcome } from '../connection.js'
import { Closed, ConnectionFailed, reasonOf, statementError, WaitedTooLong } from '../errors.js'
import { isInsert } from '../results.js'
import type { Statement } from '../sql/statement.js'
import { asBuffer, exactInteger } from '../sql/values.js'
import type { Field, Value } from '../types.js'

type Prepared = Libsql.Statement<unknown[]>

const NO_ROWID = -(2n ** 63n)
const LONGEST_RUN_MS = 10
const WRITES = new Set(['INSERT', 'REPLACE', 'UPDATE', 'DELETE', 'CREATE', 'ALTER', 'DROP', 'REINDEX', 'ANALYZE'])

export async function openSqlite(path: string, timeout: number): Promise<Connection> {
  const { default: Driver } = await loadDriver('libsql', () => import('libsql'))
  let connection: SqliteConnection | undefined
  try {
    connection = new SqliteConnection(new Driver(path).defaultSafeIntegers(true), timeout)
    // With a write-ahead log, a stream and a writer do not block each other. A read-only file does without.
    await connection.command('PRAGMA journal_mode = WAL').catch((error: Error) => {
      if (!codeOf(error.cause).startsWith('SQLITE_READONLY')) throw error
    })
    await connection.command('PRAGMA foreign_keys = ON; CREATE TEMP TABLE flight_rowid (unused)')
    return connection
  } catch (error) {
    await connection?.close()
    throw new ConnectionFailed(reasonOf((error as Error).cause ?? error))
  }
}

class SqliteConnection implements Connection {
  alive = true
  readonly #db: Libsql.Database
  readonly #timeout: number
  #readRowid: Prepared | undefined
  #restedAt = performance.now()

  constructor(db: Libsql.Database, timeout: number) {
    this.#db = db
    this.#timeout = timeout
  }

  async query(statement: Statement): Promise<Outcome> {
    const values = statement.values.map(toSqlite)
    const run = (): Outcome => this.#run(this.#db.prepare(statement.text), statement, values)
    if (!WRITES.has(statement.verb) || !this.alive || this.#db.inTransaction) return this.#attempt(run)
    // libsql leaves a statement that met a lock unfinished, and that blocks every later commit. So the lock comes first.
    await this.command('BEGIN IMMEDIATE')
    try {
      const outcome = await this.#attempt(run)
      await this.command('COMMIT')
      return outcome
    } catch (error) {
      await this.command('ROLLBACK')
      throw error
    }
  }

  async *batches({ text, values }: Statement): AsyncGenerator<Batch, void, void> {
    const bound = values.map(toSqlite)
    const prepared = await this.#attempt(() => this.#db.prepare(text).raw(true))
    let unfinished = false
    try {
      const cursor = await this.#attempt(() => prepared.iterate(bound))
      for (;;) {
        const rows = await this.#attempt(() => take(cursor))
        unfinished = rows.length === BATCH_ROWS
        yield { columns: columnsOf(prepared), rows }
        if (!unfinished) return
        await nextTurn()
      }
    } catch (error) {
      unfinished = false
      throw error
    } finally {
      if (unfinished && this.alive) reset(prepared)
    }
  }

  async command(sql: string): Promise<void> {
    // Some errors roll back by themselves, and failing here would cost a database in memory its only connection.
    await this.#attempt(() => (sql === 'ROLLBACK' && !this.#db.inTransaction) || this.#db.exec(sql))
  }

  async close(): Promise<void> {
    if (!this.alive) return
    // libsql lets go of the file only when every statement has been collected, so the locks are given up here.
    await this.command('ROLLBACK').catch(() => {})
    if (!this.alive) return
    this.alive = false
    try {
      this.#db.exec('PRAGMA wal_checkpoint(TRUNCATE)')
    } catch {
      // The log stays, and the next connection reads it.
    }
    this.#db.close()
  }

  #run(prepared: Prepared, statement: Statement, values: unknown[]): Outcome {
    if (prepared.columns().length > 0) {
      const rows = prepared.raw(true).all(values).map(fromSqlite)
      return { columns: columnsOf(prepared), rows, changes: 0, insertId: undefined }
    }
    // An upsert that updates, or a table without rowids, leaves the id of someone else's insert. A marker shows that.
    const inserts = isInsert(statement)
    if (inserts && !/last_insert_rowid/i.test(statement.text)) {
      this.#db.exec(`REPLACE INTO temp.flight_rowid (rowid) VALUES (${NO_ROWID})`)
    }
    const { changes } = prepared.run(values)
    return { columns: [], rows: [], changes, insertId: inserts && changes > 0 ? this.#rowid() : undefined }
  }

  // libsql's own lastInsertRowid is rounded beyond 2^53. No other statement can have run since the insert.
  #rowid(): number | bigint | undefined {
    this.#readRowid ??= this.#db.prepare('SELECT last_insert_rowid()').raw(true)
    const [id] = this.#readRowid.get([]) as [bigint]
    return id === NO_ROWID ? undefined : exactInteger(id)
  }

  // SQLite's own busy timeout would block the event loop. A statement that found the file locked has changed nothing.
  async #attempt<T>(call: () => T): Promise<T> {
    const start = performance.now()
    // A loop of awaited calls would otherwise never let other requests in.
    if (start - this.#restedAt > LONGEST_RUN_MS) {
      await nextTurn()
      this.#restedAt = performance.now()
    }
    for (let pause = 1; ; pause = Math.min(pause * 2, 50)) {
      // libsql aborts the process when a closed database is used.
      if (!this.alive) throw new Closed()
      try {
        return call()
      } catch (error) {
        const code = codeOf(error)
        if (!code.startsWith('SQLITE_BUSY')) {
          throw statementError(error, { duplicate: /^SQLITE_CONSTRAINT_(?:UNIQUE|PRIMARYKEY|ROWID)$/.test(code) })
        }
      }
      if (performance.now() - start >= this.#timeout) {
        throw new WaitedTooLong(this.#timeout, 'the SQLite file, which another connection has locked')
      }
      await sleep(pause)
    }
  }
}

/** An unfinished statement keeps its locks. libsql has no reset(), but get() resets after reading one more row. */
function reset(prepared: Prepared): void {
  try {
    prepared.get([])
  } catch {
    // A statement that fails has finished too, and nobody asked for that row.
  }
}

function take(cursor: Iterator<unknown>): Field[][] {
  const rows: Field[][] = []
  while (rows.length < BATCH_ROWS) {
    const step = cursor.next()
    if (step.done) break
    rows.push(fromSqlite(step.value))
  }
  return rows
}

function columnsOf(prepared: Prepared): string[] {
  return prepared.columns().map(({ name }) => name)
}

function codeOf(error: unknown): string {
  return (error as { code?: string } | undefined)?.code ?? ''
}

function toSqlite(value: Value): unknown {
  // libsql binds every number as a float, which a text column would keep as "1.0".
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as boolean | number)
  if (value instanceof Date) return value.toISOString()
  return value instanceof Uint8Array ? asBuffer(value) : value
}

function fromSqlite(row: unknown): Field[] {
  return (row as Field[]).map((field) => {
    if (typeof field === 'bigint') return exactInteger(field)
    return field instanceof ArrayBuffer ? Buffer.from(field) : field
  })
}
