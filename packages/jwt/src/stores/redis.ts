import { checkOptions, LIFETIME, refuseExtra, TEXT, toSeconds, type Duration } from '../checks.js'
import { deadline } from '../deadline.js'
import { BadOption, reasonOf } from '../errors.js'
import type { TokenStore } from './store.js'

/** A connected client of ioredis or node-redis, for one server or for a cluster. */
export interface RedisClient {
  eval(...args: never[]): unknown
}

export interface RedisStoreOptions {
  /** What the keys start with. Default: `flight:jwt:`. */
  prefix?: string | undefined
  /** How long Redis has to answer, after which the request gets a 503. Default: 1 second. */
  timeout?: Duration | undefined
}

interface EitherClient {
  exists(key: string): Promise<unknown>
  get(key: string): Promise<unknown>
  del(key: string): Promise<unknown>
  set(key: string, value: string, ...expiry: unknown[]): Promise<unknown>
  /** ioredis has these two, and node-redis the third. */
  readonly status?: string
  readonly defineCommand?: unknown
  readonly isReady?: boolean
}

/**
 * Keeps the keys in Redis, for several machines. Connecting and closing the client is up to you.
 *
 * @example
 * await app.register(jwt, { secret, store: redisStore(new Redis(process.env.REDIS_URL)) })
 */
export function redisStore(client: RedisClient, options?: RedisStoreOptions): TokenStore
export function redisStore(client: RedisClient, options: RedisStoreOptions = {}, ...extra: unknown[]): TokenStore {
  refuseExtra('redisStore', extra)
  checkOptions(options, { prefix: TEXT, timeout: LIFETIME })
  const redis = client as unknown as EitherClient
  if (typeof redis?.exists !== 'function') throw new BadOption('store', 'needs a client of ioredis or node-redis')
  const { prefix = 'flight:jwt:', timeout = 1 } = options
  const timeoutMs = toSeconds(timeout) * 1000

  // Left alone, both clients queue a command until the server is back.
  function promptly(command: () => Promise<unknown>): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const fail = (code: string): void => reject(Object.assign(new Error('Redis is not available'), { code }))
      if (redis.isReady === false || /^(?:reconnecting|close|end)$/.test(redis.status ?? '')) return fail('ENOTCONN')
      const answer = command()
      const cancel = deadline(timeoutMs, () => fail('ETIMEDOUT'))
      answer.finally(cancel).then(resolve, (error: unknown) => fail(causeOf(error)))
    })
  }

  async function set(key: string, value: number, expires: number): Promise<void> {
    // Counted from now, so that the clock of Redis does not matter.
    const seconds = Math.max(Math.ceil(expires - Date.now() / 1000), 1)
    const expiry = redis.defineCommand ? ['EX', seconds] : [{ EX: seconds }]
    await promptly(() => redis.set(prefix + key, String(value), ...expiry))
  }

  return {
    has: (key) => promptly(() => redis.exists(prefix + key)).then(isOne),
    take: (key) => promptly(() => redis.del(prefix + key)).then(isOne),
    add: (key, expires) => set(key, 1, expires),
    setNumber: set,
    async getNumber(key) {
      const value = await promptly(() => redis.get(prefix + key))
      return value === null ? undefined : Number(value)
    },
  }
}

const isOne = (count: unknown): boolean => Number(count) === 1

/** The rest of a message may quote the command or a password, so only what is known to be safe is kept. */
function causeOf(error: unknown): string {
  const message = error instanceof Error ? error.message : ''
  // Redis starts each error with a word in capitals, such as READONLY or NOPERM.
  const word = /^[A-Z]{3,}(?= )/.exec(message)?.[0]
  if (word !== undefined) return word === 'OOM' ? 'OOM: Redis is out of memory' : `Redis answered ${word}`
  // ioredis gives these no code.
  if (message === 'Command timed out') return 'ETIMEDOUT'
  return /^(?:Connection is closed|Stream isn't writeable)/.test(message) ? 'ENOTCONN' : reasonOf(error)
}
