import { badArgument, knownEntries } from './arguments.js'
import type { DatabaseErrorCode } from './errors.js'
import type { Dialect, Isolation, FullQueryable } from './types.js'

/**
 * What `onQuery` is told about a statement that has ended. It holds no values.
 *
 * @example
 * const onQuery = ({ sql, seconds }: QueryEvent) => seconds > 1 && console.warn(`Slow: ${sql}`)
 */
export interface QueryEvent {
  /** As it was written, with its placeholders. */
  sql: string
  /** Without the wait for a free connection. */
  seconds: number
  /** Only if it failed. The error's message is left out, since a database may repeat a value in it. */
  errorCode?: DatabaseErrorCode
}

/**
 * The second argument of `new Database()`.
 *
 * @example
 * new Database('postgres://blog@localhost/blog', { poolSize: 20, queryTimeout: 2 })
 */
export interface DatabaseOptions {
  /** The most connections to a server, or the most open streams on an SQLite file. Default: 10. */
  poolSize?: number | undefined
  /** Seconds that a call may wait for a free connection, a new one or SQLite's lock. Default: 5. */
  waitTimeout?: number | undefined
  /** Seconds after which a server stops a statement. SQLite cannot, and refuses the option. Default: no limit. */
  queryTimeout?: number | undefined
  /** Whether each connection keeps its statements prepared. Turn it off behind PgBouncer. Default: true. */
  prepare?: boolean | undefined
  /** On PostgreSQL, whether a statement is sent behind others when no connection is free. Default: false. */
  pipeline?: boolean | undefined
  /** Sets up a connection before its first use, and again after it was reset. */
  onConnect?: ((connection: FullQueryable) => unknown) | undefined
  /** Hears of each statement once it has ended. */
  onQuery?: ((event: QueryEvent) => unknown) | undefined
  /** The imported `pg`, `mysql2`, `node:sqlite`, `@photostructure/sqlite` or `libsql`. Default: it is loaded on first use. */
  driver?: object | undefined
}

/** The options with their defaults. Times are in milliseconds here. */
export interface Settings extends DatabaseOptions {
  poolSize: number
  waitTimeout: number
  prepare: boolean
  pipeline: boolean
}

type Reader = (value: unknown, what: string) => unknown

// A longer timer would fire at once.
const LARGEST = 2 ** 31 - 1
const ISOLATIONS: readonly Isolation[] = ['read uncommitted', 'read committed', 'repeatable read', 'serializable']

const isCount = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= LARGEST

const accepting =
  (expected: string, fits: (value: unknown) => boolean): Reader =>
  (value, what) => {
    if (fits(value)) return value
    throw badArgument(what, expected, value)
  }

const readSeconds: Reader = (value, what) => {
  if (typeof value === 'number' && isCount(Math.ceil(value * 1000))) return Math.ceil(value * 1000)
  throw badArgument(what, 'seconds, above 0 and up to 24 days', value)
}
const readSwitch = accepting('true or false', (value) => typeof value === 'boolean')
const readFunction = accepting('a function', (value) => typeof value === 'function')

const READERS: Record<keyof DatabaseOptions, Reader> = {
  poolSize: accepting('a whole number above 0', isCount),
  waitTimeout: readSeconds,
  queryTimeout: readSeconds,
  prepare: readSwitch,
  pipeline: readSwitch,
  onConnect: readFunction,
  onQuery: readFunction,
  driver: accepting('an imported driver', (value) => Object(value) === value),
}

export function readSettings(options: unknown, dialect: Dialect): Settings {
  const settings: Settings = { poolSize: 10, waitTimeout: 5000, prepare: true, pipeline: false }
  for (const [name, value] of entriesOf(options, 'The database options', Object.keys(READERS))) {
    Object.assign(settings, { [name]: READERS[name as keyof DatabaseOptions](value, `The option "${name}"`) })
  }
  if (settings.queryTimeout !== undefined && dialect === 'sqlite') {
    throw badArgument(
      'The option "queryTimeout"',
      'left out on SQLite, whose drivers cannot stop a statement',
      settings.queryTimeout / 1000,
    )
  }
  if (settings.pipeline && dialect !== 'postgres')
    throw badArgument('The option "pipeline"', 'false except on PostgreSQL', true)
  return settings
}

export function readIsolation(options: unknown): Isolation | undefined {
  const given = soleOption(options, 'The options of transaction()', 'isolation')
  if (given === undefined) return undefined
  const isolation = ISOLATIONS.find((name) => typeof given === 'string' && name === given.toLowerCase())
  if (isolation) return isolation
  throw badArgument('The option "isolation"', `one of "${ISOLATIONS.join('", "')}"`, given)
}

export function soleOption(options: unknown, what: string, name: string): unknown {
  return options === undefined ? undefined : entriesOf(options, what, [name])[0]?.[1]
}

function entriesOf(options: unknown, what: string, known: string[]): [string, unknown][] {
  if (typeof options !== 'object' || options === null) throw badArgument(what, 'an object', options)
  return knownEntries(options, known)
}
