import type Libsql from 'libsql'
import { badArgument } from '../../arguments.js'
import type { Connect } from '../../connection.js'
import { ConnectionFailed, MissingDriver, reasonOf, warn } from '../../errors.js'
import type { Settings } from '../../options.js'
import { isMissing, withMember } from '../load.js'
import { SqliteConnection } from './connection.js'
import { isReadOnly, type Engine, type OpenEngine } from './engine.js'
import { openLibsql } from './libsql.js'

interface NodeSqlite {
  DatabaseSync: new (path: string, options: object) => Engine
  StatementSync?: { prototype: object }
}

const PACKAGE = '@photostructure/sqlite'
const LIBSQL_DANGER = 'aborts the process when it reads text that is not UTF-8, which one request can bring about'
let hasWarned = false

export function sqliteConnector(path: string, settings: Settings): Connect {
  let open = settings.driver && engineOf(settings.driver)
  return async () => {
    open ??= await findEngine()
    let connection: SqliteConnection | undefined
    try {
      connection = new SqliteConnection(open(path), settings)
      // With a write-ahead log, a stream and a writer do not block each other. A read-only file does without.
      await connection.command('PRAGMA journal_mode = WAL').catch((error: Error) => {
        if (!isReadOnly(error.cause)) throw error
      })
      // Not every driver's default keeps a commit through a power cut.
      await connection.command('PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL')
      return connection
    } catch (error) {
      await connection?.close()
      throw new ConnectionFailed(reasonOf((error as Error).cause ?? error))
    }
  }
}

async function findEngine(): Promise<OpenEngine> {
  const builtIn = process.getBuiltinModule('node:sqlite') as NodeSqlite | undefined
  // Before Node.js 22.16, it cannot give rows as arrays.
  if (builtIn?.StatementSync && 'setReturnArrays' in builtIn.StatementSync.prototype) return engineOf(builtIn)
  // A bundler cannot follow a name in a variable, and must not: these packages load binary files from their own folders.
  for (const name of [PACKAGE, 'libsql']) {
    try {
      return engineOf((await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as object)
    } catch (error) {
      if (!isMissing(error, name)) throw error
    }
  }
  throw new MissingDriver(
    PACKAGE,
    PACKAGE,
    ` Node.js 22.16 and later need none. Avoid "npm install libsql": it ${LIBSQL_DANGER}.`,
  )
}

function engineOf(imported: object): OpenEngine {
  const exported = (imported as { default?: unknown }).default ?? imported
  const methods = typeof exported === 'function' ? (exported.prototype as object | undefined) : undefined
  if (methods && 'defaultSafeIntegers' in methods) {
    if (!hasWarned)
      warn(
        'FLIGHT_DB_LIBSQL',
        `SQLite runs on libsql, which ${LIBSQL_DANGER}. Use Node.js 22.16 or later, or install "${PACKAGE}".`,
      )
    hasWarned = true
    return (path) => openLibsql(exported as typeof Libsql, path)
  }
  const DatabaseSync =
    methods && 'createSession' in methods
      ? (exported as NodeSqlite['DatabaseSync'])
      : withMember<NodeSqlite>(imported, 'DatabaseSync')?.DatabaseSync
  // The defensive mode would refuse the dump of a database with a full-text index.
  if (DatabaseSync) return (path) => new DatabaseSync(path, { defensive: false })
  throw badArgument('The option "driver"', `what importing "node:sqlite", "${PACKAGE}" or "libsql" gives`, imported)
}
