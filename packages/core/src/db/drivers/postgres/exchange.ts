import type pg from 'pg'
import type { Form } from '../../connection.js'
import type { Field, Row } from '../../types.js'
import { Columns, NO_COLUMNS } from './rows.js'
import type { Parser } from './values.js'

/** A statement as the server knows it. */
export interface Prepared {
  /** Empty for one that the server forgets at the next. */
  name: string
  /** Known after its first run. The server refuses to run it again if its columns would be others. */
  columns: Columns | undefined
}

export interface Request {
  text: string
  /** Without it, the text is sent as a simple query, which may hold several statements. */
  prepared?: Prepared
  /** Whether the server has yet to be given the text of `prepared`. */
  isNew?: boolean
  /** Without them, the statement is only described. */
  values?: (string | Buffer | null)[]
  form?: Form
  /** The names of statements that the server may forget. */
  dropped?: string[]
}

/** pg's connection, which writes the protocol's messages. Its published types are out of date. */
export interface Protocol {
  query(text: string): void
  parse(message: { name: string; text: string }): void
  bind(message: { statement: string; values: unknown[] }): void
  describe(message: { type: 'S' | 'P'; name: string }): void
  close(message: { type: 'S'; name: string }): void
  execute(): void
  sync(): void
  sendCopyFail(reason: string): void
}

/** One request and the server's answer to it. */
export class Exchange {
  readonly request: Request
  readonly rows: (Row | Field[])[] = []
  columns: Columns | undefined
  /** Such as `UPDATE 3`. */
  tag = ''
  parameterTypes: number[] = []
  /** False as long as the statement cannot have begun to run. */
  started = false
  error: Error | undefined

  constructor(request: Request) {
    this.request = request
    this.columns = request.prepared?.columns
  }

  write(protocol: Protocol): void {
    const { text, prepared, isNew, values, dropped } = this.request
    if (prepared === undefined) return protocol.query(text)
    const { name } = prepared
    // These go first, because the server skips whatever follows an error.
    if (dropped) for (const old of dropped) protocol.close({ type: 'S', name: old })
    if (isNew) protocol.parse({ name, text })
    if (values === undefined) protocol.describe({ type: 'S', name })
    else {
      protocol.bind({ statement: name, values })
      if (this.columns === undefined) protocol.describe({ type: 'P', name: '' })
      protocol.execute()
    }
    protocol.sync()
  }

  addRow(texts: (string | null)[]): void {
    const columns = this.columns ?? NO_COLUMNS
    try {
      this.rows.push(this.request.form === 'objects' ? columns.toRow(texts) : columns.toFields(texts))
    } catch (error) {
      // An application can give pg a parser that throws.
      this.error ??= error as Error
    }
  }
}

export interface Submitted extends pg.Submittable {
  callback: (error: Error | undefined, result?: unknown) => void
}

type SubmittedClass = new (exchange: Exchange, client: pg.Client, onError: (error: Error) => void) => Submitted

const classes = new WeakMap<object, SubmittedClass>()

/**
 * Hands an exchange to pg, as pg-cursor does a cursor. pg's own queries have their columns described at every run, and
 * cannot close a prepared statement. This extends their class only because pg pipelines no other.
 */
export function submittedClassOf(driver: typeof pg): SubmittedClass {
  const known = classes.get(driver.Query)
  if (known) return known
  const Base = driver.Query as unknown as new (text: string) => { callback: Submitted['callback'] }

  class Query extends Base {
    readonly #exchange: Exchange
    readonly #client: pg.Client
    readonly handleError: (error: Error) => void

    constructor(exchange: Exchange, client: pg.Client, onError: (error: Error) => void) {
      super(exchange.request.text)
      this.#exchange = exchange
      this.#client = client
      this.handleError = onError
    }

    submit(connection: pg.Connection): void {
      connection.stream.cork()
      try {
        this.#exchange.write(connection as unknown as Protocol)
      } finally {
        connection.stream.uncork()
      }
    }

    handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
      this.#exchange.columns = new Columns(
        fields.map(({ name }) => name),
        fields.map(({ dataTypeID }) => this.#client.getTypeParser(dataTypeID, 'text') as Parser),
      )
    }

    handleDataRow({ fields }: { fields: (string | null)[] }): void {
      this.#exchange.addRow(fields)
    }

    handleCommandComplete({ text }: { text: string }): void {
      this.#exchange.tag = text
    }

    handleCopyInResponse(protocol: Protocol): void {
      this.#exchange.error = new Error('COPY FROM STDIN is not supported. Use insert()')
      protocol.sendCopyFail('not supported')
      // The server ignored the first one while it waited for data.
      protocol.sync()
    }

    // The wire hears of this by itself, also after an error, when pg tells no query.
    handleReadyForQuery(): void {}
  }
  classes.set(driver.Query, Query)
  return Query
}
