import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { fastifyView } from '@fastify/view'
import { Eta } from 'eta'
import Fastify, { type FastifyReply, type FastifyRequest, type preHandlerHookHandler } from 'fastify'
import type { Query } from '../drivers.js'
import { LOOPBACK, untypedPlugin } from '../../hosting.js'
import { SECRET } from '../items.js'
import { numberIn, titleIn } from './form.js'

/** Fastify has two official plugins for sessions. The first keeps them in memory here, and the second in the cookie. */
export type SessionPlugin = '@fastify/session' | '@fastify/secure-session'

function requireLogin(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
  if (request.session.get('user') === undefined) reply.redirect('/login', 303)
  else done()
}

export async function listen(sessionPlugin: SessionPlugin, query: Query): Promise<string> {
  const app = Fastify()
  await app.register(untypedPlugin('@fastify/formbody'))
  await app.register(untypedPlugin('@fastify/cookie'))
  await app.register(
    untypedPlugin(sessionPlugin),
    sessionPlugin === '@fastify/session'
      ? // With these two off, it saves only a session that has changed.
        { secret: SECRET, saveUninitialized: false, rolling: false, cookie: { secure: false } }
      : { key: randomBytes(32), cookie: { path: '/', httpOnly: true } },
  )
  await app.register(untypedPlugin('@fastify/csrf-protection'), { sessionPlugin })
  await app.register(fastifyView, {
    engine: { eta: new Eta() },
    root: fileURLToPath(new URL('../../../views/fastify', import.meta.url)),
    layout: 'layout.eta',
    production: true,
  })
  const { csrfProtection } = app as unknown as { csrfProtection: preHandlerHookHandler }

  app.post('/login', async (request, reply) => {
    // Of the two plugins, only the first gives a promise here.
    await (request.session.regenerate() as unknown as Promise<void> | undefined)
    request.session.set('user', numberIn(request.body, 'user'))
    return reply.redirect('/items', 303)
  })
  app.get('/items', { onRequest: requireLogin }, async (request, reply) => {
    const user = request.session.get('user')
    const token = (reply as FastifyReply & { generateCsrf(): string }).generateCsrf()
    return reply.viewAsync('items.eta', {
      title: 'Your orders',
      user,
      token,
      items: await query('firstTwenty', [user]),
    })
  })
  app.post('/items', { onRequest: requireLogin, preHandler: csrfProtection }, async (request, reply) => {
    const title = titleIn(request.body)
    if (title === undefined) return reply.code(400).send('Give a title')
    await query('rename', [title, request.session.get('user'), numberIn(request.body, 'id')])
    return reply.redirect('/items', 303)
  })
  return app.listen(LOOPBACK)
}
