import type Libsql from 'libsql'
import { asBuffer } from '../../sql/values.js'
import type { Engine, Prepared, SqliteValue } from './engine.js'

/** Gives libsql the interface of node:sqlite. */
export function openLibsql(Driver: typeof Libsql, path: string): Engine {
  const db = new Driver(path).defaultSafeIntegers(true)
  let readRowid: Libsql.Statement<unknown[]> | undefined

  function prepare(sql: string): Prepared {
    const statement = db.prepare(sql)
    const givesRows = statement.columns().length > 0

    function* iterate(...values: SqliteValue[]): Generator {
      const cursor = statement.iterate(values.map(toLibsql))
      let unfinished = false
      try {
        for (let step = cursor.next(); !step.done; step = cursor.next()) {
          unfinished = true
          yield step.value
          unfinished = false
        }
      } finally {
        if (unfinished) reset(statement)
      }
    }

    return {
      iterate,
      all(...values): unknown[] {
        if (givesRows || values.length > 0) return statement.all(values.map(toLibsql))
        // Unlike a prepared statement, this is finished even if it meets a lock.
        db.exec(sql)
        return []
      },
      run(...values) {
        const { changes } = statement.run(values.map(toLibsql))
        // libsql's own lastInsertRowid is rounded beyond 2^53.
        readRowid ??= db.prepare('SELECT last_insert_rowid()').raw(true)
        return { changes, lastInsertRowid: (readRowid.get([]) as [bigint])[0] }
      },
      columns: () => statement.columns(),
      setReadBigInts: (on) => void statement.safeIntegers(on),
      setReturnArrays(on): void {
        if (givesRows) statement.raw(on)
      },
    }
  }

  return {
    needsLockFirst: true,
    get isTransaction(): boolean {
      return db.inTransaction
    },
    prepare,
    exec: (sql) => void db.exec(sql),
    close: () => void db.close(),
  }
}

const toLibsql = (value: SqliteValue): unknown => (value instanceof Uint8Array ? asBuffer(value) : value)

/** An unfinished statement keeps its locks. libsql has no reset(), but get() resets after reading one more row. */
function reset(statement: Libsql.Statement<unknown[]>): void {
  try {
    statement.get([])
  } catch {
    // A statement that fails has finished too, and nobody asked for that row.
  }
}
