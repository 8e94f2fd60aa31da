import type { Connection } from './connection.js'
import { Closed, WaitedTooLong } from './errors.js'

export interface PoolOptions {
  size: number
  waitTimeout: number
  /** Whether a connection crosses a network, where it can die unnoticed and costs the other side something. */
  remote: boolean
  connect(): Promise<Connection>
  /** What a caller was waiting for, and what to do about it. */
  shortage: string
}

interface Idle {
  connection: Connection
  since: number
}

const TRUSTED_MS = 1000
const IDLE_MS = 30_000

/** Lends each connection to one caller at a time, first come, first served. */
export class Pool {
  readonly #options: PoolOptions
  readonly #idle: Idle[] = []
  readonly #lent = new Set<Connection>()
  readonly #waiting = new Set<(error?: Error) => void>()
  #turns = 0
  #sweeper: NodeJS.Timeout | undefined
  #closed = false
  #drained: (() => void) | undefined

  constructor(options: PoolOptions) {
    this.#options = options
  }

  async acquire(): Promise<Connection> {
    if (this.#closed) throw new Closed()
    if (this.#turns < this.#options.size) this.#turns++
    else await this.#wait()
    try {
      const connection = (await this.#reuse()) ?? (await this.#options.connect())
      this.#lent.add(connection)
      return connection
    } catch (error) {
      this.#passTurn()
      throw error
    }
  }

  release(connection: Connection): void {
    this.#lent.delete(connection)
    // Once close() has stopped waiting, nothing would close an idle connection.
    if (connection.alive && (!this.#closed || this.#drained)) {
      this.#idle.push({ connection, since: performance.now() })
      if (this.#options.remote && !this.#closed) this.#sweeper ??= setInterval(() => this.#sweep(), IDLE_MS).unref()
    } else void connection.close()
    this.#passTurn()
  }

  /** Gives the calls already made `waitTimeout` to finish, so that a forgotten stream cannot stop a shutdown. */
  async close(): Promise<void> {
    this.#closed = true
    clearInterval(this.#sweeper)
    if (this.#turns > 0) {
      let timer: NodeJS.Timeout | undefined
      await new Promise<void>((resolve) => {
        this.#drained = resolve
        timer = setTimeout(resolve, this.#options.waitTimeout)
      })
      clearTimeout(timer)
      this.#drained = undefined
    }
    for (const wake of this.#waiting) wake(new Closed())
    const connections = [...this.#lent, ...this.#idle.splice(0).map(({ connection }) => connection)]
    await Promise.all(connections.map((connection) => connection.close()))
  }

  #wait(): Promise<void> {
    const { waitTimeout, shortage } = this.#options
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => wake(new WaitedTooLong(waitTimeout, shortage)), waitTimeout)
      const wake = (error?: Error): void => {
        clearTimeout(timer)
        this.#waiting.delete(wake)
        if (error) reject(error)
        else resolve()
      }
      this.#waiting.add(wake)
    })
  }

  #passTurn(): void {
    const [next] = this.#waiting
    if (next) next()
    else if (--this.#turns === 0) this.#drained?.()
  }

  // A statement is never sent twice, so a connection that may have died is tried with a harmless one first.
  async #reuse(): Promise<Connection | undefined> {
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      const { connection, since } = idle
      const trusted = !this.#options.remote || performance.now() - since < TRUSTED_MS
      if (connection.alive && (trusted || (await this.#answers(connection)))) return connection
      void connection.close()
      // The others have been idle for longer, and trying each could take waitTimeout again.
      if (!trusted) for (const older of this.#idle.splice(0)) void older.connection.close()
    }
    return undefined
  }

  #answers(connection: Connection): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#options.waitTimeout, false)
      void connection
        .command('SELECT 1')
        .then(
          () => resolve(true),
          () => resolve(false),
        )
        .finally(() => clearTimeout(timer))
    })
  }

  #sweep(): void {
    while (this.#idle[0] && performance.now() - this.#idle[0].since >= IDLE_MS) {
      void this.#idle.shift()?.connection.close()
    }
  }
}
