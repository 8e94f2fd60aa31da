import type { FastifyInstance } from 'fastify'
import { Redis } from 'ioredis'

/** A client that closes with the server; `undefined` without a URL. */
export async function connectRedis(app: FastifyInstance, url: string | undefined): Promise<Redis | undefined> {
  if (url === undefined) return undefined
  // While Redis is away, commands fail at once rather than wait for it.
  const redis = new Redis(url, { lazyConnect: true, enableOfflineQueue: false, commandTimeout: 1000 })
  redis.on('error', (error: NodeJS.ErrnoException) =>
    app.log.warn(`Redis is not reachable (${error.code ?? error.name})`),
  )
  app.addHook('onClose', async () => redis.disconnect())
  await redis.connect()
  return redis
}
