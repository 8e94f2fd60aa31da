import { createReadStream } from 'node:fs'
import { join } from 'node:path'
import flight from '@fastify-flight/core'
import session from '@fastify-flight/session'
import views from '@fastify-flight/views'
import Fastify from 'fastify'
import t from 'tap'

async function serve(t) {
  const root = t.testdir({ views: { 'edit.eta': 'Draft: <%= text %>' }, sessions: {} })
  const app = Fastify({ forceCloseConnections: true })
  t.teardown(() => app.close())
  await app.register(flight, { logErrors: false })
  await app.register(session, { savePath: join(root, 'sessions'), encryptionKey: 'k'.repeat(32) })
  await app.register(views, { path: join(root, 'views') })
  app.flight.get('/wanted', (ctx) => ctx.session.get('wanted'))
  return { app, root }
}

t.test('after a final answer a page is not rendered, and the session is still saved', async (t) => {
  const { app } = await serve(t)
  const guards = {
    303: (ctx) => ctx.redirect('/login'),
    404: (ctx) => ctx.notFound(),
    405: (ctx) => ctx.methodNotFound(),
    500: (ctx) => ctx.error(new Error('No entry')),
  }
  app.flight.get('/edit/@status', (ctx, status) => {
    guards[status]?.(ctx)
    ctx.session.set('wanted', ctx.request.url)
    return ctx.render('edit', { text: 'unpublished' })
  })
  for (const status of [200, 303, 404, 405, 500]) {
    const { statusCode, body, cookies } = await app.inject({ url: `/edit/${status}`, headers: { accept: 'text/html' } })
    t.same([statusCode, body.includes('unpublished')], [status, status === 200])
    const cookie = cookies.map(({ name, value }) => `${name}=${value}`).join('; ')
    t.equal((await app.inject({ url: '/wanted', headers: { cookie } })).body, `/edit/${status}`)
  }
})

t.test('a returned stream that fails while the session is being saved gives an error response', async (t) => {
  const { app, root } = await serve(t)
  app.flight.get('/', (ctx) => {
    ctx.session.set('wanted', 'report')
    return createReadStream(join(root, 'absent.csv'))
  })
  t.equal((await fetch(await app.listen({ port: 0, host: '127.0.0.1' }))).status, 500)
})
