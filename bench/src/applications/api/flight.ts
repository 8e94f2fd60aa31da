import flight from '@fastify-flight/core'
import { Database, type DatabaseOptions } from '@fastify-flight/core/db'
import jwt, { fileStore, memoryStore } from '@fastify-flight/jwt'
import Fastify from 'fastify'
import { LOOPBACK, temporaryFolder } from '../../hosting.js'
import { databaseUrl, POOL_SIZE, SECRET, SQL, type Item } from '../items.js'
import { COLLECTIONS } from './collections.js'
import { change, item, items, paging, params, status } from './schemas.js'

export async function listen(options: DatabaseOptions, tokens: 'files' | 'memory'): Promise<string> {
  const app = Fastify()
  await app.register(flight)
  const store = tokens === 'files' ? fileStore(temporaryFolder()) : memoryStore()
  await app.register(jwt, { secret: SECRET, strict: true, store })
  const db = new Database(databaseUrl(), { poolSize: POOL_SIZE, ...options })
  const guard = app.jwt.guard()

  for (const collection of COLLECTIONS) {
    app.flight.group(
      collection,
      (router) => {
        router.get('', { schema: { querystring: paging, response: { 200: items } } }, ({ req }) =>
          db.fetchAll<Item>(SQL.tenAfter, [req.user.sub!, req.query.after]),
        )
        router.get('/@id', { schema: { params, response: { 200: item } } }, async (ctx) => {
          return (await db.fetchRow<Item>(SQL.one, [ctx.req.user.sub!, ctx.req.params.id])) ?? ctx.fail(404)
        })
        router.get('/@id/status', { schema: { params, response: { 200: status } } }, async (ctx) => {
          return (await db.fetchRow<Item>(SQL.status, [ctx.req.user.sub!, ctx.req.params.id])) ?? ctx.fail(404)
        })
        router.put('/@id', { schema: { params, body: change, response: { 200: item } } }, async (ctx) => {
          const { title, price, done } = ctx.req.body
          const values = [title, price, done, ctx.req.user.sub!, ctx.req.params.id]
          return (await db.fetchRow<Item>(SQL.replace, values)) ?? ctx.fail(404)
        })
      },
      [guard],
    )
  }
  app.flight.post('/api/logout', { middleware: guard }, async ({ req }) => {
    await app.jwt.revoke(req.jwtToken)
    return { revoked: true }
  })
  return app.listen(LOOPBACK)
}
