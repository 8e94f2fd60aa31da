import { randomBytes } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { BATCH_ROWS, PREPARED_PER_CONNECTION, SCHEMA_TRUSTED_MS } from '../../connection.js'
import type { Connection, Form, Outcome, RowIn } from '../../connection.js'
import type { Statement } from '../../sql/statement.js'
import type { Isolation, Row } from '../../types.js'
import { SchemaWatch, type SchemaVersion } from '../schema-version.js'
import type { Exchange, Prepared } from './exchange.js'
import { Parameters, type Encoded } from './parameters.js'
import { NO_COLUMNS } from './rows.js'
import { stateOf, type Wire } from './wire.js'

interface Kept extends Prepared {
  preparedAt: number
  /** The `#stretch` in which it was prepared. */
  stretch: number
}

// The classes of error that a statement gives if its tables have changed, or if the server no longer has it.
const MAYBE_STALE = /^(?:0A|22|26|42)/
const UNKNOWN_STATEMENT = '26000'

export class PostgresConnection implements Connection {
  readonly #wire: Wire
  readonly #schema: SchemaWatch
  readonly #setUp: string
  readonly #parameters: Parameters
  readonly #kept: LRUCache<string, Kept>
  readonly #dropped: string[] = []
  // Behind a pooler, other clients' statements are on the same server connection. Their names must never match ours.
  readonly #prefix = `flight_${randomBytes(8).toString('hex')}_`
  #named = 0
  #prepares: boolean
  /**
   * Counts the stretches between commands, such as BEGIN and ROLLBACK TO. A stale statement would fail a transaction for
   * good, so each is prepared anew in its stretch. From then on, its locks keep others from altering its tables.
   */
  #stretch = 0

  constructor(wire: Wire, schema: SchemaVersion, setUp: string, prepares: boolean) {
    this.#wire = wire
    this.#schema = new SchemaWatch(schema)
    this.#setUp = setUp
    this.#prepares = prepares
    this.#parameters = new Parameters(wire)
    this.#kept = new LRUCache({ max: PREPARED_PER_CONNECTION, dispose: ({ name }) => this.#dropped.push(name) })
  }

  get alive(): boolean {
    return this.#wire.alive
  }

  get inTransaction(): boolean {
    return this.#wire.inTransaction
  }

  async query<F extends Form>(statement: Statement, form: F): Promise<Outcome<RowIn<F>>> {
    if (this.#schema.changed()) this.#forget()
    for (let mayRetry = !this.inTransaction; ; mayRetry = false) {
      const encoding = this.#parameters.encode(statement)
      const encoded = encoding instanceof Promise ? await encoding : encoding
      const exchange = await this.#send(encoded, form, statement.reusable, mayRetry)
      if (!statement.template.handlesRows) this.#endStretch(statement)
      if (exchange.error === undefined) return outcomeOf(exchange) as Outcome<RowIn<F>>

      const { error, started, request } = exchange
      // The server has said that it refused the statement before running it, so sending it again repeats nothing.
      const maybeStale = !started && !request.isNew && this.alive && MAYBE_STALE.test(stateOf(error))
      if (request.prepared === this.#kept.peek(encoded.text) && !started) {
        this.#kept.delete(encoded.text)
        // Only a pooler makes a statement vanish that has run before.
        if (stateOf(error) === UNKNOWN_STATEMENT && request.prepared?.columns) this.#prepares = false
      }
      if (!started) this.#parameters.forget()
      if (!maybeStale || !mayRetry) throw this.#wire.errorOf(error)
    }
  }

  async *batches(statement: Statement): AsyncGenerator<Row[], void, void> {
    if (this.#schema.changed()) this.#forget()
    const run = async (encoded: Encoded): Promise<Row[]> => {
      const { rows, error } = await this.#send(encoded, 'objects', false, false)
      if (error) throw this.#wire.errorOf(error)
      return rows as Row[]
    }
    const { text, values } = await this.#parameters.encode(statement)
    // A cursor lives in a transaction. COMMIT ends one that has failed too.
    const ownsTransaction = !this.inTransaction
    if (ownsTransaction) await this.command('BEGIN')
    let failed = false
    try {
      await run({ text: `DECLARE flight_rows NO SCROLL CURSOR FOR ${text}`, values })
      for (;;) {
        const rows = await run({ text: `FETCH ${BATCH_ROWS} FROM flight_rows`, values: [] })
        yield rows
        if (rows.length < BATCH_ROWS) return
      }
    } catch (error) {
      failed = true
      throw error
    } finally {
      if (ownsTransaction) await this.command('COMMIT').catch(() => this.close())
      else if (!failed) await this.command('CLOSE flight_rows').catch(() => this.close())
    }
  }

  async command(sql: string): Promise<void> {
    const { error } = await this.#wire.send({ text: sql })
    this.#endStretch(undefined)
    if (error) throw this.#wire.errorOf(error)
  }

  begin(isolation: Isolation | undefined): Promise<void> {
    return this.command(isolation ? `BEGIN ISOLATION LEVEL ${isolation}` : 'BEGIN')
  }

  end(verb: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    return this.command(verb)
  }

  async checkpoint(): Promise<() => Promise<void>> {
    return async () => {
      await this.command('DISCARD ALL')
      this.#forget()
      this.#dropped.length = 0
      await this.command(this.#setUp)
    }
  }

  async close(): Promise<void> {
    this.#wire.close()
  }

  /** @param mayRetry Whether a stale statement would do no harm. */
  #send({ text, values }: Encoded, form: Form, reusable: boolean, mayRetry: boolean): Promise<Exchange> {
    let prepared: Prepared | undefined
    let isNew = true
    if (reusable && this.#prepares) {
      let kept = this.#kept.get(text)
      const now = performance.now()
      // The server keeps the parameters' types when a column's type changes, and does not always complain.
      isNew =
        !kept ||
        (mayRetry ? now - kept.preparedAt > SCHEMA_TRUSTED_MS : !this.inTransaction || kept.stretch !== this.#stretch)
      if (isNew)
        this.#kept.set(
          text,
          (kept = { name: this.#prefix + this.#named++, columns: undefined, preparedAt: now, stretch: this.#stretch }),
        )
      prepared = kept
    }
    const dropped = this.#dropped.length > 0 ? this.#dropped.splice(0) : undefined
    return this.#wire.send({
      text,
      prepared: prepared ?? { name: '', columns: undefined },
      isNew,
      values,
      form,
      dropped,
    })
  }

  #endStretch(statement: Statement | undefined): void {
    this.#stretch++
    this.#schema.note(statement, this.inTransaction)
  }

  #forget(): void {
    this.#kept.clear()
    this.#parameters.forget()
  }
}

function outcomeOf({ request, columns = NO_COLUMNS, rows, tag }: Exchange): Outcome<unknown> {
  if (request.prepared) request.prepared.columns = columns
  const changes = columns.isEmpty ? Number(tag.slice(tag.lastIndexOf(' '))) || 0 : undefined
  return { rows, changes, insertId: undefined }
}
