import { checkOptions, LIFETIME, TEXT, toSeconds, type Duration } from '../checks.js'
import { BadOption } from '../errors.js'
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
export function redisStore(client: RedisClient, options: RedisStoreOptions = {}): TokenStore {
  checkOptions(options, { prefix: TEXT, timeout: LIFETIME })
  const redis = client as unknown as EitherClient
  if (typeof redis?.exists !== 'function') throw new BadOption('store', 'needs a client of ioredis or node-redis')
  const { prefix = 'flight:jwt:', timeout = 1 } = options
  const timeoutMs = toSeconds(timeout) * 1000

  // Left alone, both clients queue a command until the server is back.
  function promptly(command: () => Promise<unknown>): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const fail = (code: string): void => reject(Object.assign(new Error('Redis is not available'), { code }))
      if (redis.isReady === false || /^(?:reconnecting|close|end)$/.test(redis.status ?? '')) return fail('ENOTCONN')
      const answer = command()
      const timer = setTimeout(fail, timeoutMs, 'ETIMEDOUT').unref()
      answer.finally(() => clearTimeout(timer)).then((count) => resolve(Number(count) === 1), reject)
    })
  }

  return {
    has: (key) => promptly(() => redis.exists(prefix + key)),
    take: (key) => promptly(() => redis.del(prefix + key)),
    async add(key, expires) {
      // Counted from now, so that the clock of Redis does not matter.
      const seconds = Math.max(Math.ceil(expires - Date.now() / 1000), 1)
      await promptly(() => redis.set(prefix + key, '1', ...(redis.defineCommand ? ['EX', seconds] : [{ EX: seconds }])))
    },
  }
}
