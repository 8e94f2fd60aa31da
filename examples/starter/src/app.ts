import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import helmet from '@fastify/helmet'
import staticFiles from '@fastify/static'
import Fastify, { type FastifyInstance } from 'fastify'
import flight from '@fastify-flight/core'
import { Database } from '@fastify-flight/core/db'
import session from '@fastify-flight/session'
import views from '@fastify-flight/views'
import { api } from './api.js'
import { inProject, readConfig, type Config } from './config.js'
import { pages } from './pages.js'

/** Builds the application without starting it, for the server, the tests and `npm run routes`. */
export async function buildApp(config: Config = readConfig()): Promise<FastifyInstance> {
  const { dev, dataPath } = config
  mkdirSync(dataPath, { recursive: true, mode: 0o700 })
  const app = Fastify({ logger: { level: config.logLevel }, trustProxy: config.trustProxy })

  await app.register(flight, { debug: dev })
  await app.register(views, { path: inProject('views'), cache: !dev })
  await app.register(session, { encryptionKey: config.sessionKey, savePath: join(dataPath, 'sessions') })
  // Security headers, less the one that would send a browser from plain HTTP to HTTPS.
  await app.register(helmet, { contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } })
  await app.register(staticFiles, { root: inProject('public'), prefix: '/assets/' })

  // Gives every handler ctx.db(). The database connects on its first query, and closes with the application.
  app.flight.register('db', Database, [`sqlite:${join(dataPath, 'app.db')}`])

  await app.register(pages)
  await app.register(api, { prefix: '/api' })
  return app
}
