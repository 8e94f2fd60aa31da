import type { Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type mysql from 'mysql2'
import { BATCH_ROWS, loadDriver, type Batch, type Connection, type Outcome } from '../connection.js'
import { statementError } from '../errors.js'
import type { Statement } from '../sql/statement.js'
import { asBuffer, exactInteger, fitsInt64 } from '../sql/values.js'
import { connectionError } from '../target.js'
import type { Field, Value } from '../types.js'

type Driver = typeof mysql

// The server allows 16,382 for all its clients by default, and each length of a list makes another.
const PREPARED_PER_CONNECTION = 100
const LONGLONG = 8
const NEWDECIMAL = 246
// ER_SERVER_SHUTDOWN and MariaDB's ER_CONNECTION_KILLED come just before the socket closes.
const GOODBYES = new Set([1053, 1927])

export async function openMysql(url: URL, timeout: number): Promise<Connection> {
  const { default: driver } = await loadDriver('mysql2', () => import('mysql2'))
  let connection: MysqlConnection | undefined
  try {
    const client = driver.createConnection({
      uri: url.href,
      connectTimeout: timeout,
      maxPreparedStatements: PREPARED_PER_CONNECTION,
      rowsAsArray: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
      dateStrings: ['DATE'],
      timezone: 'Z',
      // Otherwise a server could ask for any file of this machine.
      flags: ['-LOCAL_FILES'],
    })
    connection = new MysqlConnection(driver, client)
    await connection.command("SET time_zone = '+00:00', autocommit = 1")
    return connection
  } catch (error) {
    void connection?.close()
    throw connectionError((error as Error).cause ?? error, url)
  }
}

class MysqlConnection implements Connection {
  alive = true
  readonly #driver: Driver
  readonly #client: mysql.Connection
  readonly #socket: () => Socket
  /** Ends the call in progress, which mysql2 does not always tell when the socket closes. */
  #abort: ((error: unknown) => void) | undefined

  constructor(driver: Driver, client: mysql.Connection) {
    this.#driver = driver
    this.#client = client
    this.#socket = () => (client as unknown as { stream: Socket }).stream
    // Without a listener, a server that goes away would crash the process.
    client.on('error', (error) => this.#lose(error))
    client.on('end', () => (this.alive = false))
  }

  async query({ text, values }: Statement): Promise<Outcome> {
    type Answer = [unknown, mysql.FieldPacket[] | mysql.FieldPacket[][] | undefined]
    let [result, fields] = await this.#call<Answer>((done) =>
      this.#client.execute(text, this.#bound(values), (error, ...answer) => done(error, answer)),
    )
    // CALL gives a list of results.
    if (Array.isArray(fields?.[0])) [result, fields] = [(result as unknown[])[0], fields[0]]
    if (Array.isArray(result)) {
      return { ...toBatch(fields as mysql.FieldPacket[], result as Field[][]), changes: 0, insertId: undefined }
    }
    const { affectedRows, insertId } = result as mysql.ResultSetHeader
    const id = exactInteger(insertId)
    return { columns: [], rows: [], changes: Number(affectedRows), insertId: id === 0 ? undefined : id }
  }

  async *batches({ text, values }: Statement, inTransaction: boolean): AsyncGenerator<Batch, void, void> {
    if (!this.alive) throw statementError(new Error('it is closed'), { lost: true })
    const state = { fields: [] as mysql.FieldPacket[], rows: [] as Field[][], ended: false, wanted: true }
    let failure: Error | undefined
    let wake = (): void => {}
    const woken = (): Promise<void> => new Promise((resolve) => (wake = resolve))
    const end = (error?: unknown): void => {
      if (error) failure ??= this.#translate(error)
      state.ended = true
      wake()
    }

    this.#abort = end
    this.#client
      .execute(text, this.#bound(values))
      .on('fields', (fields: mysql.FieldPacket[] | undefined) => (state.fields = fields ?? []))
      .on('result', (row: unknown) => {
        if (!state.wanted || !Array.isArray(row) || state.rows.push(row as Field[]) < BATCH_ROWS) return
        this.#client.pause()
        wake()
      })
      .on('error', end)
      .on('end', () => end())

    try {
      while (!state.ended || state.rows.length > 0) {
        if (state.ended || state.rows.length >= BATCH_ROWS) {
          yield toBatch(state.fields, state.rows.splice(0))
          // A fast server keeps the socket full, and its rows would otherwise be read without a break.
          await nextTurn()
        } else {
          const more = woken()
          this.#client.resume()
          await more
        }
      }
      if (failure) throw failure
    } finally {
      // The protocol cannot stop a result. Hanging up does, but a transaction needs its connection and reads on.
      state.wanted = false
      if (!state.ended && !inTransaction) await this.close()
      const drained = state.ended ? undefined : woken()
      if (this.alive) this.#client.resume()
      await drained
      this.#abort = undefined
    }
  }

  async command(sql: string): Promise<void> {
    await this.#call((done) => this.#client.query(sql, (error) => done(error, undefined)))
  }

  async close(): Promise<void> {
    // A goodbye spares the server's log a warning, but would have to wait behind a call in progress.
    if (this.alive && !this.#abort) this.#client.end(() => this.#socket().destroySoon())
    else {
      this.#client.destroy()
      this.#socket().destroy()
    }
    this.#lose(new Error('it was closed'))
  }

  #call<T>(send: (done: (error: unknown, answer: T) => void) => void): Promise<T> {
    return new Promise((resolve, reject) => {
      const done = (error: unknown, answer?: T): void => {
        if (this.#abort === done) this.#abort = undefined
        if (error) reject(this.#translate(error))
        else resolve(answer as T)
      }
      this.#abort = done
      send(done)
    })
  }

  #lose(error: unknown): void {
    this.alive = false
    this.#abort?.(error)
  }

  #translate(error: unknown): Error {
    const { fatal, errno = 0, code } = error as Partial<mysql.QueryError>
    if (fatal || GOODBYES.has(errno)) this.alive = false
    return statementError(error, { lost: !this.alive, duplicate: code === 'ER_DUP_ENTRY' })
  }

  // mysql2 would send a number as a float and a bigint as a string, and the server compares both as floats.
  #bound(values: Value[]): mysql.ExecuteValues[] {
    const { BIGINT, DECIMAL } = this.#driver.TypedParameter
    return values.map((value) => {
      if (typeof value === 'bigint') return fitsInt64(value) ? BIGINT(value) : DECIMAL(String(value))
      if (typeof value === 'number' && Number.isSafeInteger(value)) return BIGINT(value)
      return value instanceof Uint8Array ? asBuffer(value) : value
    })
  }
}

function toBatch(fields: mysql.FieldPacket[], rows: Field[][]): Batch {
  for (const [index, { columnType, decimals }] of fields.entries()) {
    // The sum of an integer column is a decimal without a fraction.
    if (columnType !== LONGLONG && !(columnType === NEWDECIMAL && decimals === 0)) continue
    for (const row of rows) {
      const field = row[index]
      if (typeof field === 'string') row[index] = exactInteger(field)
    }
  }
  return { columns: fields.map(({ name }) => name), rows }
}
