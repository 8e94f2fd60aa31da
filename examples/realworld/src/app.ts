import { join } from 'node:path'
import flight from '@fastify-flight/core'
import { Database } from '@fastify-flight/core/db'
import jwt, { fileStore, redisStore } from '@fastify-flight/jwt'
import cors from '@fastify/cors'
import { connectRedis, loadKey, migrate, type Config } from 'example-common'
import Fastify, { type FastifyInstance } from 'fastify'
import { answerError } from './errors.js'
import { migrations } from './migrations.js'
import { articleRoutes } from './routes/articles.js'
import { commentRoutes } from './routes/comments.js'
import { profileRoutes } from './routes/profiles.js'
import { userRoutes } from './routes/users.js'

declare module '@fastify-flight/core' {
  interface FlightTypeOptions {
    strict: true
  }
  interface FlightMethods {
    db(): Database
  }
}

export async function buildApp(config: Config): Promise<FastifyInstance> {
  const app = Fastify({ logger: { level: config.logLevel }, trustProxy: config.trustProxy })
  const redis = await connectRedis(app, config.redisUrl)

  // Any front end may call: a browser never adds the token by itself, as it would a cookie.
  await app.register(cors, { methods: ['GET', 'POST', 'PUT', 'DELETE'] })
  await app.register(flight, { methodOverride: false })
  await app.register(jwt, {
    secret: await loadKey(config, 'JWT_SECRET'),
    audience: 'realworld',
    strict: true,
    // The specification has no way to refresh a token.
    expiresIn: '7 days',
    store: redis ? redisStore(redis) : fileStore(join(config.dataPath, 'tokens')),
  })

  app.flight.register('db', Database, [config.databaseUrl])
  await migrate(app.flight.db(), config.databaseUrl, migrations)

  app.flight.onError(answerError)
  for (const routes of [userRoutes, profileRoutes, articleRoutes, commentRoutes])
    await app.register(routes, { prefix: '/api' })
  return app
}
