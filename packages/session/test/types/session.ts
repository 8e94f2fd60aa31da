import flight from '@fastify-flight/core'
import session, { redisStore } from '@fastify-flight/session'
import Fastify from 'fastify'
import { Cluster, Redis } from 'ioredis'
import { createClient, createCluster } from 'redis'

declare module '@fastify-flight/session' {
  interface SessionData {
    userId: number
  }
}

const app = Fastify()
await app.register(flight).register(session, { cookie: { name: 'id', sameSite: 'strict' } })
for (const client of [new Redis(), new Cluster([]), createClient(), createCluster({ rootNodes: [] })])
  redisStore(client)

app.addHook('preValidation', app.sessions.csrf())
app.post('/', { preValidation: app.sessions.csrf(), config: { session: false } }, (request) => request.session.id())

app.flight.post('/', { middleware: app.sessions.csrf() }, (ctx) => {
  ctx.session.get('userId') satisfies number | undefined
  ctx.session.set('other', 'x').get('userId', 0) satisfies number
  // @ts-expect-error
  ctx.session.get('userId') satisfies number
  // @ts-expect-error
  ctx.session.get('other') satisfies string
  // @ts-expect-error
  ctx.session.set('userId', 'seven')
})
