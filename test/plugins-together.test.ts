import { join } from 'node:path'
import flight from '@fastify-flight/core'
import jwt from '@fastify-flight/jwt'
import session from '@fastify-flight/session'
import views from '@fastify-flight/views'
import Fastify from 'fastify'
import t from 'tap'

function orders(names: string[]): string[][] {
  if (names.length === 0) return [[]]
  return names.flatMap((first) => orders(names.filter((name) => name !== first)).map((rest) => [first, ...rest]))
}

const all = orders(['core', 'session', 'jwt', 'views'])
t.equal(new Set(all.map(String)).size, 24)

const folder = t.testdir({
  views: {
    'frame.eta': '<main><%~ content %></main>',
    'form.eta': `<form action="<%= getUrl('note', { id: 7 }) %>"><%~ csrf() %><%= note %></form>`,
  },
})

for (const order of all) {
  t.test(order.join(', '), async (t) => {
    const app = Fastify()
    t.teardown(() => app.close())
    const plugins = {
      core: () => app.register(flight),
      session: () => app.register(session, { encryptionKey: 'k'.repeat(32), savePath: join(folder, order.join('-')) }),
      jwt: () => app.register(jwt, { secret: 's'.repeat(32) }),
      views: () => app.register(views, { path: join(folder, 'views'), layout: 'frame' }),
    }
    for (const name of order) await plugins[name]()

    app.flight.get('/form', (ctx) => ctx.render('form', { note: ctx.session.get('note', 'Nothing') }))
    app.get('/native', (request, reply) => reply.render('form', { note: request.session.get('note', 'Nothing') }))
    app.flight.post('/notes/@id', { alias: 'note', middleware: [app.jwt.guard(), app.sessions.csrf()] }, (ctx) => {
      ctx.session.set('note', `By ${ctx.req.user.sub}`)
      return 'Saved'
    })

    const page = await app.inject('/form')
    t.match(page.body, /^<main><form action="\/notes\/7"><input [^>]+>Nothing<\/form><\/main>$/)
    const cookies = { flight_session: page.cookies[0]!.value }
    const token = `csrf_token=${/value="([^"]+)"/.exec(page.body)![1]}`
    const bearer = { authorization: `Bearer ${await app.jwt.sign({ sub: '<alice>' })}` }
    const post = async (payload: string, own: object) => {
      const headers = { 'content-type': 'application/x-www-form-urlencoded', ...own }
      return (await app.inject({ method: 'POST', url: '/notes/7', cookies, headers, payload })).statusCode
    }

    t.equal(await post(token, {}), 401, 'no JWT')
    t.equal(await post('a=b', bearer), 403, 'no CSRF token')
    t.equal(await post(token, bearer), 200)
    for (const url of ['/form', '/native']) {
      t.equal((await app.inject({ url, cookies })).body, page.body.replace('Nothing', 'By &lt;alice&gt;'), url)
    }
  })
}

t.test('a route that uses no session and no token has no hook, however much the others use them', async (t) => {
  const app = Fastify()
  t.teardown(() => app.close())
  await app.register(flight)
  await app.register(session, { encryptionKey: 'k'.repeat(32), savePath: join(folder, 'hooks') })
  await app.register(jwt, { secret: 's'.repeat(32) })
  await app.register(views, { path: join(folder, 'views') })
  function hooksOf(request): string[] {
    const route = request[Object.getOwnPropertySymbols(request).find((key) => key.description === 'fastify.context')!]
    return Object.keys(route).filter((name) => /^(on|pre)[A-Z]/.test(name) && route[name] !== null)
  }
  app.get('/native', hooksOf)
  app.flight.get('/flight', (ctx) => hooksOf(ctx.req))
  app.get('/session', (request) => (request.session.set('seen', true), hooksOf(request)))
  app.get('/token', () => app.jwt.verify('forged'))

  t.same((await app.inject('/session')).json(), ['onSend'])
  t.same(Object.keys((await app.inject('/token')).json()), ['error', 'code'])
  for (const url of ['/native', '/flight', '/native', '/flight']) t.same((await app.inject(url)).json(), [], url)
})
