import { setTimeout as sleep } from 'node:timers/promises'
import { BadMigration, ForeignKey, isDatabaseError, MigrationFailed, reasonOf } from '../errors.js'
import type { Pooled } from '../pooled.js'
import { Queries } from '../queries.js'
import type { Session } from '../session.js'
import { splitScript } from '../sql/script.js'
import type { Dialect, FullQueryable } from '../types.js'
import { readMigrations, type Migration } from './files.js'

type Applied = Omit<Migration, 'sql'>

// Users' databases hold this table, in version 1 of its form. A later release must go on reading it.
const TABLE = 'flight_migrations'
const CREATE_TABLE = `CREATE TABLE IF NOT EXISTS ${TABLE} (
  version VARCHAR(40) NOT NULL PRIMARY KEY,
  name VARCHAR(255) NOT NULL,
  checksum VARCHAR(64) NOT NULL,
  applied_at VARCHAR(24) NOT NULL
)`

// Both are asked again and again rather than waited for, so that queryTimeout does not end the wait.
const POSTGRES_LOCK = `SELECT pg_try_advisory_xact_lock(hashtext('${TABLE}'))`
// MySQL's lock must outlast the commits that CREATE and ALTER make. It goes when the connection is reset.
const MYSQL_LOCK = `SELECT GET_LOCK(CONCAT('${TABLE} ', LEFT(SHA2(COALESCE(DATABASE(), ''), 256), 32)), 0)`
const RETRY_MS = 50
const FOREIGN_KEYS_OFF = /^PRAGMA FOREIGN_KEYS [=(] (?:OFF|0|FALSE|NO|'')/

export async function migrate(pooled: Pooled, dialect: Dialect, folder: unknown): Promise<string[]> {
  const migrations = await readMigrations(folder)
  const pending = await pooled.session((session) =>
    underLock(session, dialect, async (tx) => {
      await tx.runQuery(dialect === 'mysql' ? `${CREATE_TABLE} CHARACTER SET utf8mb4` : CREATE_TABLE)
      return findPending(tx, migrations)
    }),
  )
  const names: string[] = []
  for (const migration of pending) {
    try {
      // Each has a session of its own, so that what one file sets does not reach the next.
      if (await pooled.session((session) => apply(session, dialect, migration, migrations))) names.push(migration.name)
    } catch (cause) {
      if (isDatabaseError(cause, 'FLIGHT_DB_BAD_MIGRATION')) throw cause
      const caveat = dialect === 'mysql' ? ' MySQL cannot roll back a CREATE, ALTER or DROP that ran before it.' : ''
      throw new MigrationFailed(migration.name, `${reasonOf(cause)}.${caveat}`, { cause })
    }
  }
  return names
}

/** Gives false if another process has applied it meanwhile. */
async function apply(session: Session, dialect: Dialect, migration: Migration, all: Migration[]): Promise<boolean> {
  const { version, name, checksum, sql } = migration
  // SQLite ignores this pragma in a transaction, and a table that is rebuilt would then take its children's rows with it.
  const unchecked =
    dialect === 'sqlite' && splitScript(sql, dialect).some(({ opening }) => FOREIGN_KEYS_OFF.test(opening))
  if (unchecked) await new Queries(dialect, session).runQuery('PRAGMA foreign_keys = OFF')

  return underLock(session, dialect, async (tx) => {
    if (!(await findPending(tx, all)).includes(migration)) return false
    const record = (): Promise<unknown> =>
      tx.insert(TABLE, { version, name, checksum, applied_at: new Date().toISOString() })
    // The record comes first, as the file may change the search path. MySQL would commit it though the file fails.
    if (dialect !== 'mysql') await record()
    await tx.runScript(sql)
    if (dialect === 'mysql') await record()
    const orphans = unchecked ? await tx.fetchField<string>('PRAGMA foreign_key_check') : undefined
    if (orphans !== undefined) throw new ForeignKey(`it is in the table "${orphans}"`)
    return true
  })
}

async function findPending(tx: FullQueryable, migrations: Migration[]): Promise<Migration[]> {
  const pending = new Map(migrations.map((migration) => [migration.version, migration]))
  const newest = BigInt(migrations.at(-1)?.version ?? -1)
  for (const { version, name, checksum } of await tx.fetchAll<Applied>(
    `SELECT version, name, checksum FROM ${TABLE}`,
  )) {
    const file = pending.get(version)
    // Later ones belong to a newer release, beside which this one may have to start during a deployment.
    if (file === undefined && BigInt(version) < newest)
      throw new BadMigration(name, 'has run, but its file is gone. Put it back')
    if (file && file.checksum !== checksum)
      throw new BadMigration(file.name, 'has changed since it ran. Undo the change, and make it in a new file')
    pending.delete(version)
  }
  return [...pending.values()]
}

/** Runs the work in a transaction, once no other process is migrating, however long that takes. */
async function underLock<T>(session: Session, dialect: Dialect, work: (tx: FullQueryable) => Promise<T>): Promise<T> {
  const db = new Queries(dialect, session)
  if (dialect === 'mysql') while ((await db.fetchField(MYSQL_LOCK)) !== 1) await sleep(RETRY_MS)
  for (; ; await sleep(RETRY_MS)) {
    let begun = false
    try {
      // A stricter isolation would hide what the other process wrote just before it gave up the lock.
      const done = await db.transaction(
        async (tx) => {
          begun = true
          if (dialect === 'postgres' && !(await tx.fetchField(POSTGRES_LOCK))) return undefined
          return { result: await work(tx) }
        },
        { isolation: dialect === 'postgres' ? 'read committed' : undefined },
      )
      if (done) return done.result
    } catch (error) {
      // On SQLite the transaction itself is the lock.
      if (begun || !isDatabaseError(error, 'FLIGHT_DB_TIMEOUT')) throw error
    }
  }
}
