import type pg from 'pg'
import { BATCH_ROWS, loadDriver, type Batch, type Connection, type Outcome } from '../connection.js'
import { statementError } from '../errors.js'
import type { Statement } from '../sql/statement.js'
import { asBuffer, exactInteger } from '../sql/values.js'
import { connectionError } from '../target.js'
import type { Field, Value } from '../types.js'

type Parser = (text: string) => unknown

// Type ids, from pg_type.
const INT8 = 20
const INT8_ARRAY = 1016
const DATE = 1082
const DATE_ARRAY = 1182
const TIMESTAMP = 1114
const TIMESTAMP_ARRAY = 1115
const TIMESTAMPTZ = 1184
const NUMERIC_ARRAY = 1231
const TEXT_ARRAY = 1009

export async function openPostgres(url: URL, timeout: number): Promise<Connection> {
  const { default: driver } = await loadDriver('pg', () => import('pg'))
  let connection: PostgresConnection | undefined
  try {
    const client = new driver.Client({ connectionString: url.href, connectionTimeoutMillis: timeout, keepAlive: true })
    // On the client, so that other users of pg in this process keep their own parsers.
    for (const [type, parse] of parsers(driver.types.getTypeParser)) client.setTypeParser(type, parse)
    connection = new PostgresConnection(client)
    await client.connect()
    await client.query("SET TIME ZONE 'UTC'")
    return connection
  } catch (error) {
    void connection?.close()
    throw connectionError(error, url)
  }
}

/** Where pg's own parsers give a string for a count, round a decimal, or depend on the process's time zone. */
function parsers(standard: (type: number) => Parser): [number, Parser][] {
  const asIs: Parser = (text) => text
  const utc: Parser = (text) => standard(TIMESTAMPTZ)(text.replace(/(?<=\d)(?=(?: BC)?$)/, '+00'))
  const each = (item: unknown, parse: Parser): unknown =>
    Array.isArray(item) ? item.map((inner) => each(inner, parse)) : typeof item === 'string' ? parse(item) : item
  const arrayOf =
    (parse: Parser): Parser =>
    (text) =>
      each(standard(TEXT_ARRAY)(text), parse)
  return [
    [INT8, exactInteger],
    [INT8_ARRAY, arrayOf(exactInteger)],
    [DATE, asIs],
    [DATE_ARRAY, arrayOf(asIs)],
    [TIMESTAMP, utc],
    [TIMESTAMP_ARRAY, arrayOf(utc)],
    [NUMERIC_ARRAY, arrayOf(asIs)],
  ]
}

class PostgresConnection implements Connection {
  alive = true
  readonly #client: pg.Client

  constructor(client: pg.Client) {
    this.#client = client
    // Without a listener, a server that goes away would crash the process.
    client.on('error', () => (this.alive = false))
    client.on('end', () => (this.alive = false))
  }

  async query({ text, values }: Statement): Promise<Outcome> {
    // The extended protocol takes one statement only, also when there are no values.
    const config = { text, values: values.map(toPostgres), rowMode: 'array' as const, queryMode: 'extended' }
    const { fields, rows, rowCount } = await this.#guard(this.#client.query<Field[]>(config))
    return { columns: fields.map(({ name }) => name), rows, changes: rowCount ?? 0, insertId: undefined }
  }

  async *batches(statement: Statement, inTransaction: boolean): AsyncGenerator<Batch, void, void> {
    // A cursor lives in a transaction. COMMIT ends one that has failed too.
    if (!inTransaction) await this.command('BEGIN')
    let failed = false
    try {
      await this.query({ ...statement, text: `DECLARE flight_rows NO SCROLL CURSOR FOR ${statement.text}` })
      for (;;) {
        const batch = await this.query({ text: `FETCH ${BATCH_ROWS} FROM flight_rows`, values: [], verb: 'FETCH' })
        yield batch
        if (batch.rows.length < BATCH_ROWS) return
      }
    } catch (error) {
      failed = true
      throw error
    } finally {
      if (!inTransaction) await this.command('COMMIT').catch(() => this.close())
      else if (!failed) await this.command('CLOSE flight_rows').catch(() => this.close())
    }
  }

  async command(sql: string): Promise<void> {
    await this.#guard(this.#client.query(sql))
  }

  async close(): Promise<void> {
    this.alive = false
    await this.#client.end().catch(() => {})
  }

  async #guard<T>(result: Promise<T>): Promise<T> {
    try {
      return await result
    } catch (error) {
      const { severity, code = '' } = error as Partial<pg.DatabaseError>
      // A server that shuts down says so before the socket closes. Unlike the severity, the code is not translated.
      if (severity === undefined || severity === 'FATAL' || code.startsWith('57P')) this.alive = false
      throw statementError(error, { lost: !this.alive, duplicate: code === '23505' })
    }
  }
}

function toPostgres(value: Value): unknown {
  // These fit an integer column as well as a boolean one.
  if (typeof value === 'boolean') return value ? '1' : '0'
  // pg would write local time, whose offset a column without a time zone drops.
  if (value instanceof Date) return value.toISOString()
  return value instanceof Uint8Array ? asBuffer(value) : value
}
