import { BadOption, reasonOf, StoreUnavailable } from '../errors.js'

/** A connected client of ioredis or node-redis, for one server or for a cluster. */
export interface RedisClient {
  get(key: string): unknown
  eval(...args: never[]): unknown
}

interface AnyClient {
  get(key: string): Promise<unknown>
  eval(script: string, ...rest: unknown[]): Promise<unknown>
  /** ioredis has these two. */
  readonly status?: string
  readonly defineCommand?: unknown
  /** node-redis has this one. */
  readonly isReady?: boolean
}

const DOWN = ['reconnecting', 'close', 'end']
/**
 * The deadline is counted in this many ticks of a timer. While the process is too busy to send a command or to read the
 * answer, the timer does not tick either, so that time is not held against Redis.
 */
const TICKS = 10

/** The two clients behind one face, and with a deadline: left alone, both queue commands until the server is back. */
export class Redis {
  readonly #client: AnyClient
  readonly #timeoutMs: number

  constructor(client: RedisClient, timeoutMs: number) {
    if (typeof (client as RedisClient | undefined)?.eval !== 'function')
      throw new BadOption('store', 'needs a client of ioredis or node-redis')
    this.#client = client as AnyClient
    this.#timeoutMs = timeoutMs
  }

  get(key: string): Promise<unknown> {
    return this.#send(() => this.#client.get(key))
  }

  /** A script that touches one key runs on a cluster too. */
  run(script: string, key: string, args: string[]): Promise<unknown> {
    const client = this.#client
    return this.#send(() =>
      client.defineCommand
        ? client.eval(script, 1, key, ...args)
        : client.eval(script, { keys: [key], arguments: args }),
    )
  }

  async #send(command: () => Promise<unknown>): Promise<unknown> {
    const { status = '', isReady } = this.#client
    if (isReady === false || DOWN.includes(status)) throw new StoreUnavailable('Redis is not connected')
    let timer: NodeJS.Timeout | undefined
    try {
      return await new Promise((resolve, reject) => {
        let left = TICKS
        timer = setInterval(
          () => {
            // Timers run before sockets are read, so an answer that has arrived gets one more turn.
            if (--left === 0) setImmediate(() => reject(new StoreUnavailable('Redis did not answer in time')))
          },
          Math.ceil(this.#timeoutMs / TICKS),
        ).unref()
        command().then(resolve, reject)
      })
    } catch (error) {
      throw error instanceof StoreUnavailable
        ? error
        : new StoreUnavailable(`Redis: ${/^[A-Z]{3,}\b/.exec((error as Error).message)?.[0] ?? reasonOf(error)}`)
    } finally {
      clearInterval(timer)
    }
  }
}
