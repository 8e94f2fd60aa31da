import flight from '@fastify-flight/core'
import jwt, { fileStore, memoryStore, redisStore, type JwtUser } from '@fastify-flight/jwt'
import Fastify from 'fastify'
import { Cluster, Redis } from 'ioredis'
import { createClient, createCluster } from 'redis'

declare module '@fastify-flight/jwt' {
  interface JwtUser {
    userId: number
  }
}

type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false
/** Unlike `satisfies`, this refuses `any`. */
declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): void }

const app = Fastify()
await app.register(flight).register(jwt, { secret: process.env.JWT_SECRET, expiresIn: '15m', store: memoryStore() })
await app.register(jwt, { privateKey: [{ kid: 'a', key: Buffer.alloc(0) }], algorithm: 'ES256', store: fileStore('x') })
// @ts-expect-error
await app.register(jwt, { secret: 'x', algorithm: 'none' })
for (const client of [new Redis(), new Cluster([]), createClient(), createCluster({ rootNodes: [] })])
  redisStore(client)
// @ts-expect-error
redisStore({})

app.addHook('onRequest', app.jwt.guard())
app.get<{ Params: { id: string } }>('/:id', { onRequest: [app.jwt.guard({ roles: ['admin'] })] }, (request) => {
  typeOf(request.params.id).is<string>(true)
  typeOf(request.user.userId).is<number>(true)
  typeOf(request.user.sub).is<string | undefined>(true)
  typeOf(request.user.other).is<unknown>(true)
})
app.post('/', { onRequest: app.jwt.guard({ optional: true }) }, () => '')
app.flight
  .get('/', { middleware: app.jwt.guard() }, (ctx) => typeOf(ctx.req.user.userId).is<number>(true))
  .addMiddleware([app.jwt.guard({ roles: 'admin', cookie: 'token' })])
// @ts-expect-error
app.jwt.guard({ role: 'admin' })

typeOf(await app.jwt.sign({ userId: 7 }, { expiresIn: 60 })).is<string>(true)
typeOf(await app.jwt.verify('')).is<JwtUser>(true)
typeOf((await app.jwt.issueTokens({})).expires_in).is<number>(true)
await app.jwt.refresh('', {
  claims: async (old) => {
    typeOf(old.userId).is<number>(true)
    return old
  },
})
// @ts-expect-error
await app.jwt.sign('claims')
