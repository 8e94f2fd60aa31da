import type { Socket } from 'node:net'
import type pg from 'pg'
import { STOP_GRACE_MS } from '../../connection.js'
import {
  ConnectionLost,
  Deadlock,
  Duplicate,
  ForeignKey,
  QueryTimeout,
  statementError,
  type ErrorClass,
} from '../../errors.js'
import type { Settings } from '../../options.js'
import { Exchange, submittedClassOf, type Request, type Submitted } from './exchange.js'

// 23001 is ON DELETE RESTRICT since PostgreSQL 18, and 40001 a clash between serializable transactions.
const ERRORS: Record<string, ErrorClass> = {
  23505: Duplicate,
  23503: ForeignKey,
  23001: ForeignKey,
  '40P01': Deadlock,
  40001: Deadlock,
}
const CANCELED = '57014'
const LONGEST_TIMER = 2 ** 31 - 1

export const stateOf = (error: unknown): string => String((error as Partial<pg.DatabaseError> | undefined)?.code)

/**
 * Sends requests through a pg client. Each ends only when the server is ready for the next or the link is gone, so
 * `alive` is true to the facts by the time a caller hears of an error.
 */
export class Wire {
  alive = true
  inTransaction = false
  readonly #client: pg.Client
  readonly #settings: Settings
  readonly #Query: ReturnType<typeof submittedClassOf>
  /** In the order in which the server will answer. */
  readonly #unanswered: { exchange: Exchange; query: Submitted }[] = []
  #watchdog: NodeJS.Timeout | undefined
  #corked = false

  constructor(driver: typeof pg, client: pg.Client, settings: Settings) {
    this.#client = client
    this.#settings = settings
    this.#Query = submittedClassOf(driver)
    // Without a listener, a server that goes away would crash the process.
    client.on('error', (error) => this.#lose(error))
    client.on('end', () => this.#lose(new Error('it was closed')))
    const update = (change: (exchange: Exchange) => void): void =>
      this.#unanswered[0] && change(this.#unanswered[0].exchange)
    client.connection
      .on('bindComplete', () => update((exchange) => (exchange.started = true)))
      .on('parameterDescription', ({ dataTypeIDs }: { dataTypeIDs: number[] }) =>
        update((exchange) => (exchange.parameterTypes = dataTypeIDs)),
      )
      .on('readyForQuery', ({ status }: { status: string }) => {
        this.inTransaction = status !== 'I'
        const answered = this.#unanswered.shift()
        this.#watch()
        answered?.query.callback(answered.exchange.error)
      })
  }

  /** Never rejects: a failure is the exchange's `error`, for `errorOf` to translate. */
  send(request: Request): Promise<Exchange> {
    return new Promise((resolve) => {
      const exchange = new Exchange(request)
      if (!this.alive) return resolve(Object.assign(exchange, { error: new Error('it is closed') }))
      const query = new this.#Query(exchange, this.#client, (error) => {
        if ('severity' in error) exchange.error ??= error
        else this.#lose(error)
      })
      const onEnd = (error: Error | undefined): void => {
        if (error && error !== exchange.error) this.#lose(error)
        resolve(exchange)
      }
      // Tracing tools and pg's own query_timeout wrap this function.
      query.callback = onEnd
      if (this.#unanswered.push({ exchange, query }) === 1) this.#watch()
      else this.#gatherWrites()
      this.#client.query(query)
    })
  }

  /** Gives the answer, or throws its error. */
  async ask(request: Request): Promise<Exchange> {
    const exchange = await this.send(request)
    if (exchange.error) throw this.errorOf(exchange.error)
    return exchange
  }

  errorOf(error: Error): Error {
    const { queryTimeout } = this.#settings
    if (error instanceof QueryTimeout) return error
    if (!this.alive) return statementError(error, ConnectionLost)
    if (queryTimeout && stateOf(error) === CANCELED) return new QueryTimeout(queryTimeout, { cause: error })
    return statementError(error, ERRORS[stateOf(error)])
  }

  close(): void {
    this.#lose(new Error('it was closed'))
  }

  #lose(error: Error): void {
    if (!this.alive) return
    this.alive = false
    const cutOff = this.#unanswered.splice(0)
    clearTimeout(this.#watchdog)
    const socket = this.#client.connection.stream as Socket
    // The goodbye spares the server's log a line. It is written at once, and a silent link would never confirm it.
    this.#client.end().catch(() => {})
    if (cutOff.length > 0 || socket.connecting) socket.destroy()
    else setImmediate(() => socket.destroy())
    for (const { exchange, query } of cutOff) query.callback((exchange.error ??= error))
  }

  /** The server stops a slow statement by itself. This is for a server that has gone silent. */
  #watch(): void {
    const { queryTimeout } = this.#settings
    if (queryTimeout === undefined) return
    clearTimeout(this.#watchdog)
    const [first] = this.#unanswered
    if (first === undefined) return
    this.#watchdog = setTimeout(
      () => {
        first.exchange.error = new QueryTimeout(queryTimeout)
        this.#lose(new Error('an earlier statement on it got no answer'))
      },
      Math.min(queryTimeout + STOP_GRACE_MS, LONGEST_TIMER),
    )
  }

  /** Statements that queue behind another lose little by waiting for the end of this turn, and then leave in one write. */
  #gatherWrites(): void {
    if (this.#corked) return
    const { stream } = this.#client.connection
    this.#corked = true
    stream.cork()
    setImmediate(() => {
      this.#corked = false
      stream.uncork()
    })
  }
}
