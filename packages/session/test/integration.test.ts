import { createHmac } from 'node:crypto'
import { join } from 'node:path'
import flight from '@fastify-flight/core'
import session from '@fastify-flight/session'
import cookie from '@fastify/cookie'
import csrfProtection from '@fastify/csrf-protection'
import flash from '@fastify/flash'
import formbody from '@fastify/formbody'
import t from 'tap'
import { ask, server, warnings } from '../../core/test/support/app.ts'
import { multipart, MULTIPART } from '../../core/test/support/wire.ts'
import { build, KEY } from './support/app.ts'

const store = (session) => void session.set('a', 1)
const FORM = { 'content-type': 'application/x-www-form-urlencoded' }

t.test('the cookie is HttpOnly and Lax, Secure on HTTPS, and takes the options of @fastify/cookie', async (t) => {
  const https = { cookies: {}, headers: { 'x-forwarded-proto': 'https' } }
  const { visit } = await build(t, {}, { trustProxy: true })
  t.match((await visit(store)).headers['set-cookie'], /^flight_session=[\w-]{43}; Path=\/; HttpOnly; SameSite=Lax$/)
  t.match((await visit(store, https)).headers['set-cookie'], /; Secure/)

  const own = await build(t, { cookie: { name: 'id', domain: 'a.example', sameSite: 'strict', maxAge: 60 } })
  t.has((await own.visit(store)).cookies, [{ name: 'id', domain: 'a.example', sameSite: 'Strict', maxAge: 60 }])
  t.has(
    (await own.visit((session) => void session.set('b', 1))).cookies,
    [{ maxAge: 60 }],
    'a lifetime starts again with each write',
  )
})

t.test('a proxy that is not trusted is reported once', async (t) => {
  for (const [options, headers] of [
    [{}, { 'x-forwarded-proto': 'https' }],
    [{ cookie: { secure: true } }, {}],
  ]) {
    const { app, visit } = await build(t, options)
    for (let round = 0; round < 3; round++) await visit(store, { cookies: {}, headers })
    t.strictSame(
      warnings(app).map((message) => message.includes('trustProxy')),
      [true],
    )
  }
})

t.test('the host may register @fastify/cookie before or after, and sign the id', async (t) => {
  const add = async (app) => {
    await app.register(cookie, { secret: KEY })
  }
  for (const first of [true, false]) {
    const { app, visit, read, jar } = await build(t, { cookie: { signed: true } }, {}, first ? add : undefined)
    if (!first) await add(app)
    await visit((session, _, reply) => store(session) ?? void reply.setCookie('other', '1'))
    t.strictSame([Object.keys(jar).toSorted(), await read()], [['flight_session', 'other'], { a: 1 }])
    jar.flight_session = jar.flight_session.split('.')[0]
    t.strictSame(await read(), {})
  }
  await t.rejects((await build(t, { cookie: { signed: true } })).app.ready(), /needs @fastify\/cookie/)
})

for (const order of ['before', 'after']) {
  t.test(`with the core registered ${order} it, the cookie goes out on every kind of response`, async (t) => {
    const app = server(t)
    if (order === 'before') await app.register(flight)
    await app.register(session, { savePath: join(t.testdir(), 's'), encryptionKey: KEY })
    if (order === 'after') await app.register(flight)

    app.flight.register('session', Map)
    app.flight.get('/read', (ctx) => ctx.session.getAll())
    app.flight.before(({ ctx }) => {
      if (ctx.request.url !== '/read') ctx.session.set('from', ctx.request.url)
    })
    app.flight.get('/redirect', (ctx) => ctx.redirect('/'))
    app.flight.get('/halt', (ctx) => ctx.halt(403))
    app.flight.get('/error', (ctx) => ctx.fail(500))
    app.flight.get('/stream', (ctx) => ctx.write('x')).stream()
    app.flight.get('/download', (ctx) => ctx.download(import.meta.filename))
    app.flight.get('/pass', () => true)
    await app.register(async (scope) => void scope.flight.get('/pass', (ctx) => ctx.req.session.get('from')))

    for (const [url, status] of Object.entries({
      '/redirect': 303,
      '/halt': 403,
      '/error': 500,
      '/stream': 200,
      '/download': 200,
      '/pass': 200,
      '/none': 404,
    })) {
      const { statusCode, cookies } = await app.inject(url)
      t.strictSame([statusCode, cookies.length], [status, 1], url)
      t.equal(await ask(app, 'GET /read', { cookies: { flight_session: cookies[0].value } }), `200 {"from":"${url}"}`)
    }
  })
}

t.test("without the plugin, 'session' is a name that the core's users may register", async (t) => {
  const app = server(t)
  await app.register(flight)
  app.flight.register('session', Map, [[['a', 'own']]])
  app.flight.get('/', (ctx) => ctx.session().get('a'))
  t.equal(await ask(app, 'GET /'), '200 own')
})

for (const use of ['middleware', 'hook']) {
  t.test(`the CSRF guard, as ${use}, wants this session's token on every unsafe method`, async (t) => {
    const { app, visit, jar } = await build(t)
    await app.register(flight).register(formbody)
    if (use === 'hook') app.all('/guarded', { preValidation: app.sessions.csrf() }, () => 'in')
    else app.flight.route('/guarded', { middleware: app.sessions.csrf() }, () => 'in')

    const { result: foreign } = await visit((session) => session.csrfToken())
    const { result: token } = await visit((session) => session.csrfToken(), { cookies: {} })
    t.strictSame((await visit((session) => [session.csrfToken(), session.getAll()])).result, [token, {}])
    const send = async (method, options = {}) =>
      (await ask(app, `${method} /guarded`, { cookies: jar, ...options })).slice(0, 3)

    t.equal(await send('GET'), '200')
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) {
      t.strictSame(
        [await send(method), await send(method, { headers: { 'x-csrf-token': token } })],
        ['403', '200'],
        method,
      )
    }
    t.equal(await send('POST', { body: { csrf_token: token } }), '200')
    t.equal(await send('POST', { body: `csrf_token=${token}&_method=DELETE`, headers: FORM }), '200')
    if (use === 'middleware')
      t.equal(
        await send('POST', { body: multipart(['csrf_token', token]), headers: { 'content-type': MULTIPART } }),
        '200',
      )
    for (const wrong of [foreign, '', token.slice(1), [token], null, 1])
      t.equal(await send('POST', { body: { csrf_token: wrong } }), '403')
    t.equal(await send('POST', { cookies: {}, body: { csrf_token: token } }), '403')
    await visit((session) => void session.regenerate())
    t.equal(await send('POST', { body: { csrf_token: token } }), '403')
  })
}

t.test('a CSRF token is the same whether its record is in the cache or not', async (t) => {
  for (const cacheBytes of [0, undefined]) {
    const { visit } = await build(t, { cacheBytes })
    for (let count = 0; count < 4; count++) {
      const { result } = await visit((session) => {
        if (count === 2) session.regenerate()
        return [session.csrfToken(), session.id()]
      })
      t.equal(result[0], createHmac('sha256', result[1]).update('fastify-flight csrf').digest('base64url'))
    }
  }
})

t.test('@fastify/flash works on top of it', async (t) => {
  const { app, visit } = await build(t)
  await app.register(flash)
  await visit((_, request) => [
    request.flash('info', 'one'),
    request.flash('info', 'two'),
    request.flash('error', 'bad'),
  ])
  t.strictSame((await visit((_, __, reply) => reply.flash('info'))).result, ['one', 'two'])
  t.strictSame((await visit((_, __, reply) => reply.flash())).result, { error: ['bad'] })
  t.strictSame((await visit((_, __, reply) => reply.flash())).result, {})
})

t.test('@fastify/csrf-protection works on top of it', async (t) => {
  const { app, visit, jar } = await build(t)
  await app.register(csrfProtection, { sessionPlugin: '@fastify/secure-session' })
  app.post('/guarded', { onRequest: app.csrfProtection.bind(app) }, () => 'in')
  const { result: token } = await visit((_, __, reply) => reply.generateCsrf())
  t.equal(await ask(app, 'POST /guarded', { cookies: jar, headers: { 'csrf-token': token } }), '200 in')
  t.match(await ask(app, 'POST /guarded', { cookies: jar }), /^403/)
})
