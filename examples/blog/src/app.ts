import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import flight from '@fastify-flight/core'
import jwt, { fileStore, redisStore as redisTokens, type JwtOptions } from '@fastify-flight/jwt'
import session, { redisStore as redisSessions, type SessionOptions } from '@fastify-flight/session'
import views from '@fastify-flight/views'
import helmet from '@fastify/helmet'
import rateLimit, { normalizeIP } from '@fastify/rate-limit'
import staticFiles from '@fastify/static'
import { connectRedis, loadKey, type Config } from 'example-common'
import Fastify, { type FastifyInstance, type FastifyRequest } from 'fastify'
import { api } from './api/index.js'
import { openData } from './data/index.js'
import { MAX_UPLOAD_SIZE, OVERALL_RATE } from './limits.js'
import { helpers } from './pages/helpers.js'
import { pages } from './pages/index.js'

const folder = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url))

/** A connection that has been reset has no address, on which the limiter's own key throws. Those share one counter. */
const clientKey = (request: FastifyRequest): string => normalizeIP(request.ip ?? 'gone')

/** Other lifetimes and cache sizes than the blog's own, as for a test that cannot wait two hours. */
export interface Tuning {
  readonly session?: Pick<SessionOptions, 'idleTimeout' | 'cacheBytes'>
  readonly jwt?: Pick<JwtOptions, 'accessExpiresIn' | 'refreshExpiresIn' | 'cache'>
}

export async function buildApp(config: Config, tuning: Tuning = {}): Promise<FastifyInstance> {
  const app = Fastify({ logger: { level: config.logLevel }, trustProxy: config.trustProxy })
  const redis = await connectRedis(app, config.redisUrl)

  await app.register(flight, { limits: { files: 1, fileSize: MAX_UPLOAD_SIZE } })
  await app.register(views, { path: folder('views'), globals: helpers })
  await app.register(session, {
    encryptionKey: await loadKey(config, 'SESSION_KEY'),
    // Room for some 10,000 visitors at a time.
    cacheBytes: 8 * 1024 * 1024,
    ...(redis ? { store: redisSessions(redis) } : { savePath: join(config.dataPath, 'sessions') }),
    ...tuning.session,
  })
  await app.register(jwt, {
    secret: await loadKey(config, 'JWT_SECRET'),
    strict: true,
    // Two tabs may refresh at once, and a response may be lost on the way.
    refreshGrace: 10,
    store: redis ? redisTokens(redis) : fileStore(join(config.dataPath, 'tokens')),
    ...tuning.jwt,
  })

  await app.register(helmet, {
    contentSecurityPolicy: {
      // Upgrading requests would break plain HTTP. Every URL here is relative, so HTTPS has no need of it.
      directives: { upgradeInsecureRequests: null, styleSrc: ["'self'"], fontSrc: ["'self'"] },
    },
  })
  await app.register(staticFiles, { root: folder('public'), prefix: '/assets/' })
  // Reading needs no Redis, so it should not stop when the counters are out of reach.
  await app.register(rateLimit, { ...OVERALL_RATE, keyGenerator: clientKey, redis, skipOnError: true })

  await openData(app, config)
  await app.register(pages)
  await app.register(api, { prefix: '/api' })
  return app
}
