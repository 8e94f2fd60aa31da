import type { FastifyInstance } from 'fastify'
import { Redis } from 'ioredis'

/** A client that closes with the server; `undefined` without a URL. */
export async function connectRedis(app: FastifyInstance, url: string | undefined): Promise<Redis | undefined> {
  if (url === undefined) return undefined
  const redis = new Redis(url, {
    lazyConnect: true,
    // While Redis is away, commands fail at once rather than wait for it.
    enableOfflineQueue: false,
    // The stores have a deadline of their own, but the rate limiter would wait for a stalled Redis without end.
    commandTimeout: 1000,
    // By default the pause between attempts grows to five seconds, for which requests fail although Redis is back.
    retryStrategy: (attempt) => Math.min(attempt * 50, 250),
  })
  redis.on('error', (error: NodeJS.ErrnoException) =>
    app.log.warn(`Redis is not reachable (${error.code ?? error.name})`),
  )
  app.addHook('onClose', async () => redis.disconnect())
  await redis.connect()
  return redis
}
