import type { Socket } from 'node:net'
import type mysql from 'mysql2'
import { STOP_GRACE_MS } from '../../connection.js'
import { endsWithin } from '../../deadline.js'
import {
  ConnectionLost,
  Deadlock,
  Duplicate,
  ForeignKey,
  QueryTimeout,
  statementError,
  type ErrorClass,
} from '../../errors.js'

export type Answer = [result: unknown, fields: mysql.FieldPacket[] | (mysql.FieldPacket[] | undefined)[] | undefined]
type Send = (done: (error: unknown, ...answer: Partial<Answer>) => void) => unknown

const ERRORS: Record<number, ErrorClass> = {
  1062: Duplicate,
  1586: Duplicate,
  1216: ForeignKey,
  1217: ForeignKey,
  1451: ForeignKey,
  1452: ForeignKey,
  1213: Deadlock,
}
// These come just before the server closes the socket: a shutdown, a packet that was too large or garbled, a KILL, idleness.
const GOODBYES = new Set([1053, 1152, 1153, 1154, 1155, 1156, 1157, 1158, 1159, 1160, 1161, 1184, 1927, 4031])

export const socketOf = (client: mysql.Connection): Socket => (client as unknown as { stream: Socket }).stream

/** Makes calls on a mysql2 client, one at a time, and sees to it that each ends. */
export class Wire {
  alive = true
  readonly client: mysql.Connection
  /** Ends the call in progress, which mysql2 does not always tell when the socket closes. */
  abort: ((error: unknown) => void) | undefined
  readonly #queryTimeout: number | undefined
  readonly #openAnother: () => Promise<Wire>

  constructor(client: mysql.Connection, queryTimeout: number | undefined, openAnother: () => Promise<Wire>) {
    this.client = client
    this.#queryTimeout = queryTimeout
    this.#openAnother = openAnother
    // Without a listener, a server that goes away would crash the process.
    client.on('error', (error) => this.#lose(error))
    client.on('end', () => (this.alive = false))
  }

  call(send: Send): Promise<Answer> {
    return this.limit(this.callWithoutLimit(send))
  }

  callWithoutLimit(send: Send): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const done = (error: unknown, result?: unknown, fields?: Answer[1]): void => {
        if (this.abort === done) this.abort = undefined
        if (error) reject(this.errorOf(error))
        else resolve([result, fields])
      }
      this.abort = done
      if (this.alive) send(done)
      else done(new Error('it is closed'))
    })
  }

  /** Gives a wait for the server `queryTimeout` to end. */
  limit<T>(work: Promise<T>): Promise<T> {
    return this.#queryTimeout === undefined ? work : this.#stopAfter(work, this.#queryTimeout)
  }

  errorOf(error: unknown): Error {
    const { fatal, errno = 0 } = error as Partial<mysql.QueryError>
    if (fatal || GOODBYES.has(errno)) this.alive = false
    return statementError(error, this.alive ? ERRORS[errno] : ConnectionLost)
  }

  close(): void {
    const socket = socketOf(this.client)
    // A goodbye spares the server's log a warning, but would have to wait behind a call in progress.
    if (this.alive && !this.abort) {
      this.client.end(() => {})
      setImmediate(() => socket.destroy())
    } else {
      this.client.destroy()
      socket.destroy()
    }
    this.#lose(new Error('it was closed'))
  }

  // MySQL's own limit covers only SELECT, and hanging up leaves a statement running. So a second connection stops it.
  async #stopAfter<T>(work: Promise<T>, timeout: number): Promise<T> {
    if (await endsWithin(work, timeout)) return work
    let stopped = false
    const stopping = this.#killQuery().then(async () => {
      await work.catch(() => {})
      stopped = true
    })
    await endsWithin(stopping, STOP_GRACE_MS)
    // A KILL that is still on its way would hit the next statement.
    if (!stopped) this.close()
    throw new QueryTimeout(timeout)
  }

  async #killQuery(): Promise<void> {
    const other = await this.#openAnother()
    try {
      const killing = other.callWithoutLimit((done) => other.client.query(`KILL QUERY ${this.client.threadId}`, done))
      if (!(await endsWithin(killing, STOP_GRACE_MS))) other.close()
      await killing
    } finally {
      other.close()
    }
  }

  #lose(error: unknown): void {
    this.alive = false
    this.abort?.(error)
  }
}
