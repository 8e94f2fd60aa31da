import cors from '@fastify/cors'
import type { FastifyInstance } from 'fastify'
import { authRoutes } from './auth.js'
import { serveDocs } from './docs.js'
import { postRoutes } from './posts.js'

declare module '@fastify-flight/core' {
  interface FlightTypeOptions {
    strict: true
  }
}

export async function api(app: FastifyInstance): Promise<void> {
  // Any origin may call, because the API goes by tokens and never by cookies.
  await app.register(cors, { methods: ['GET', 'POST', 'DELETE'] })
  await serveDocs(app)
  authRoutes(app)
  postRoutes(app)
}
