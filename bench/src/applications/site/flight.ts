import { fileURLToPath } from 'node:url'
import flight, { type Context } from '@fastify-flight/core'
import { Database, type DatabaseOptions } from '@fastify-flight/core/db'
import session from '@fastify-flight/session'
import views from '@fastify-flight/views'
import Fastify from 'fastify'
import { LOOPBACK, temporaryFolder } from '../../hosting.js'
import { databaseUrl, POOL_SIZE, SECRET, SQL } from '../items.js'
import { numberIn, titleIn } from './form.js'

function requireLogin(ctx: Context): void {
  if (!ctx.session.has('user')) ctx.redirect('/login')
}

export async function listen(options: DatabaseOptions): Promise<string> {
  const app = Fastify()
  await app.register(flight)
  await app.register(session, { encryptionKey: SECRET, savePath: temporaryFolder() })
  await app.register(views, { path: fileURLToPath(new URL('../../../views/flight', import.meta.url)) })
  const db = new Database(databaseUrl(), { poolSize: POOL_SIZE, ...options })

  app.flight.post('/login', (ctx) => {
    ctx.session.regenerate(true).set('user', numberIn(ctx.request.data, 'user'))
    ctx.redirect('/items')
  })
  app.flight.get('/items', { middleware: requireLogin }, async (ctx) => {
    const user = ctx.session.get('user') as number
    return ctx.render('items', { title: 'Your orders', user, items: await db.fetchAll(SQL.firstTwenty, [user]) })
  })
  app.flight.post('/items', { middleware: [requireLogin, app.sessions.csrf()] }, async (ctx) => {
    const title = titleIn(ctx.request.data) ?? ctx.fail(400, 'Give a title')
    await db.runQuery(SQL.rename, [title, ctx.session.get('user') as number, numberIn(ctx.request.data, 'id')])
    ctx.redirect('/items')
  })
  return app.listen(LOOPBACK)
}
