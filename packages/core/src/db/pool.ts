import type { Connection } from './connection.js'
import { endsWithin } from './deadline.js'
import { Closed, WaitedTooLong } from './errors.js'
import { Waiters } from './waiters.js'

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
  readonly #open = new Set<Connection>()
  /** Each is handed a turn, and with it the connection of the caller before, or another if that is of no more use. */
  readonly #waiters: Waiters<Connection>
  #turns = 0
  #sweeper: NodeJS.Timeout | undefined
  #closed = false
  #drained: (() => void) | undefined

  constructor(options: PoolOptions) {
    this.#options = options
    this.#waiters = new Waiters(options.waitTimeout, () => new WaitedTooLong(options.waitTimeout, options.shortage))
  }

  /** Whether `acquire` would have to wait for another caller. */
  get exhausted(): boolean {
    return this.#turns >= this.#options.size && !this.#closed
  }

  get hasWaiters(): boolean {
    return !this.#waiters.empty
  }

  /** The quick way to `acquire`, if a connection is ready now. */
  takeIdle(): Connection | undefined {
    const idle = this.#idle[this.#idle.length - 1]
    if (!idle?.connection.alive || this.#closed || this.exhausted || !this.#trusts(idle)) return undefined
    this.#idle.pop()
    this.#turns++
    return idle.connection
  }

  acquire(): Promise<Connection> {
    if (this.#closed) return Promise.reject(new Closed())
    if (this.exhausted) return this.#waiters.wait()
    this.#turns++
    return this.#obtain()
  }

  release(connection: Connection): void {
    // Once close() has stopped waiting, nothing would close an idle connection.
    if (connection.alive && (!this.#closed || this.#drained)) this.#passTurn(connection)
    else {
      this.#discard(connection)
      this.#passTurn(undefined)
    }
  }

  /** Gives the calls already made `waitTimeout` to finish, so that a forgotten stream cannot stop a shutdown. */
  async close(): Promise<void> {
    this.#closed = true
    clearInterval(this.#sweeper)
    if (this.#turns > 0) {
      await endsWithin(new Promise<void>((resolve) => (this.#drained = resolve)), this.#options.waitTimeout)
      this.#drained = undefined
    }
    this.#waiters.refuseAll(() => new Closed())
    await Promise.all([...this.#open].map((connection) => connection.close()))
  }

  /** A connection for a caller who has a turn. */
  async #obtain(): Promise<Connection> {
    try {
      const connection = (await this.#reuse()) ?? (await this.#options.connect())
      this.#open.add(connection)
      return connection
    } catch (error) {
      this.#passTurn(undefined)
      throw error
    }
  }

  #passTurn(connection: Connection | undefined): void {
    if (this.hasWaiters) return this.#waiters.serve(connection ?? this.#obtain())
    if (connection) {
      const { remote } = this.#options
      this.#idle.push({ connection, since: remote ? performance.now() : 0 })
      if (remote && !this.#closed) this.#sweeper ??= setInterval(() => this.#sweep(), IDLE_MS).unref()
    }
    if (--this.#turns === 0) this.#drained?.()
  }

  #trusts({ since }: Idle): boolean {
    return !this.#options.remote || performance.now() - since < TRUSTED_MS
  }

  // A statement is never sent twice, so a connection that may have died is tried with a harmless one first.
  async #reuse(): Promise<Connection | undefined> {
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      const { connection } = idle
      const trusted = this.#trusts(idle)
      if (connection.alive && (trusted || (await this.#answers(connection)))) return connection
      this.#discard(connection)
      // The others have been idle for longer, and trying each could take waitTimeout again.
      if (!trusted) for (const older of this.#idle.splice(0)) this.#discard(older.connection)
    }
    return undefined
  }

  async #answers(connection: Connection): Promise<boolean> {
    const answered = connection.command('SELECT 1').then(
      () => true,
      () => false,
    )
    return (await endsWithin(answered, this.#options.waitTimeout)) && answered
  }

  #discard(connection: Connection): void {
    this.#open.delete(connection)
    void connection.close()
  }

  #sweep(): void {
    for (let [oldest] = this.#idle; oldest && performance.now() - oldest.since >= IDLE_MS; [oldest] = this.#idle) {
      this.#idle.shift()
      this.#discard(oldest.connection)
    }
  }
}
