import { stat } from 'node:fs/promises'
import { PassThrough } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import flight from '@fastify-flight/core'
import { redisStore } from '@fastify-flight/session'
import t from 'tap'
import { errors, listen, warnings } from '../../core/test/support/app.ts'
import { build } from './support/app.ts'
import { bareStore } from './support/backends.ts'
import { gate, stopClock, temporaryFolder } from './support/store-app.ts'

const logIn = (session) => void session.set('user', 'kim')
const caching = ({ headers }) => [headers['cache-control'], headers.vary]
const DAY = 86_400

for (const kind of ['files', 'a store']) {
  const site = (t, options = {}) =>
    build(t, { ...(kind === 'files' ? { savePath: temporaryFolder(t) } : { store: bareStore().store }), ...options })

  t.test(`with ${kind}, a response that used its session is private, and no other`, async (t) => {
    const advance = stopClock(t)
    const { app, visit, jar } = await site(t, { cookie: { maxAge: 3600 } })
    await app.register(flight)
    const read = ({ session }) => String(session.user)
    app.get('/own', (request, reply) =>
      reply.headers({ 'cache-control': 'no-store', vary: 'Origin' }).send(read(request)),
    )
    app.get('/raw', (request, reply) => reply.raw.setHeader('Vary', ['Origin', 'cookie']) && read(request))
    app.get('/late', { onSend: async (_, reply) => void reply.header('vary', 'Accept') }, read)
    app.get('/web', (request) => new Response(read(request), { headers: { vary: 'Accept' } }))
    app.get('/stream', ({ session }) => {
      const body = new PassThrough()
      return body.once('resume', () => body.end(session.user))
    })
    app.flight.get('/halt', (ctx) => ctx.session.has('admin') || ctx.halt(403))
    app.flight.get('/public', () => 'for all')

    t.strictSame(caching(await visit((session) => session.get('user'))), ['private', 'Cookie'], 'a guest too')
    await visit(logIn)
    advance(120)
    t.equal((await app.inject({ url: '/public', cookies: jar })).headers['set-cookie'], undefined)
    for (const [url, expected] of Object.entries({
      '/public': [undefined, undefined],
      '/own': ['no-store', 'Origin, Cookie'],
      '/raw': ['private', 'Origin, cookie'],
      '/late': ['private', 'Accept, Cookie'],
      '/web': ['private', 'Accept, Cookie'],
      '/stream': ['private', 'Cookie'],
      '/halt': ['private', 'Cookie'],
    }))
      t.strictSame(caching(await app.inject({ url, cookies: jar })), expected, url)
    t.strictSame(caching(await visit(() => 1)), [undefined, undefined])
    t.strictSame(caching(await (await site(t, { cacheControl: false })).visit(logIn)), [undefined, undefined])
  })

  t.test(`with ${kind}, a change in a later onSend hook is saved`, async (t) => {
    const { app, read, jar } = await site(t, { maxSize: 100 })
    app.get('/first', { onSend: async ({ session }) => void session.set('route', 1) }, () => 'Hi')
    app.get('/both', { onSend: async ({ session }) => void session.regenerate(true) }, ({ session }) => (session.a = 1))
    app.get('/big', { onSend: async ({ session }) => void session.set('big', 'x'.repeat(100)) }, () => 'Hi')
    await app.register(async (scope) => {
      scope.addHook('onSend', async ({ session, url }) => void session.set('last', url))
      scope.setNotFoundHandler((_, reply) => reply.code(404).send('None'))
    })
    for (const url of ['/first', '/nowhere', '/both']) {
      const { cookies } = await app.inject({ url, cookies: url === '/both' ? {} : jar })
      if (url === '/both') t.strictSame([await read(), cookies.length], [{ route: 1, last: '/nowhere' }, 1])
      if (cookies[0]) jar.flight_session = cookies[0].value
    }
    t.strictSame([await read(), warnings(app)], [{ a: 1 }, []])
    t.equal((await app.inject({ url: '/big', cookies: jar })).statusCode, 500)
  })

  t.test(`with ${kind}, a hook that has answered stops the handler while we save or touch`, async (t) => {
    const advance = stopClock(t)
    const { app, visit, jar } = await site(t)
    const ran: string[] = []
    const urls = ['onRequest', 'preValidation', 'preHandler'].flatMap((hook) =>
      ['get', 'set'].map((method) => {
        const refuse = async ({ session }, reply) => {
          session[method]('tried', hook)
          reply.code(403).send('No')
        }
        app.get(`/${hook}/${method}`, { [hook]: refuse }, async ({ url }) => ran.push(url))
        return `/${hook}/${method}`
      }),
    )
    app.get('/sends', async ({ session }, reply) => void reply.send(String((session.sent = 1))))
    await visit(logIn)
    for (const url of urls) {
      advance(120)
      t.equal((await app.inject({ url, cookies: jar })).statusCode, 403)
    }
    t.equal((await app.inject({ url: '/sends', cookies: jar })).body, '1')
    t.strictSame([ran, warnings(app), errors(app)], [[], [], []])
  })

  t.test(`with ${kind}, a stale duplicate cookie does not hide the live one, or outlast a logout`, async (t) => {
    const { visit, jar } = await site(t)
    await visit((session) => void session.set('cart', 1))
    const replaced = jar.flight_session
    await visit((session) => logIn(session.regenerate()))
    const live = jar.flight_session
    const send = (action, ...ids) =>
      visit(action, { cookies: {}, headers: { cookie: ids.map((id) => `flight_session=${id}`).join('; x=1;') } })
    const user = (session) => session.user
    for (const stale of ['a'.repeat(43), '', '%', replaced])
      t.strictSame([(await send(user, stale, live)).result, (await send(user, live, stale)).result], ['kim', 'kim'])
    const second = (await send(logIn, 'none')).cookies[0].value
    await send((session) => void session.destroy(), live, second)
    t.equal((await send(user, second)).result, undefined)
  })

  t.test(
    `with ${kind}, remember sets the cookie's lifetime and the idle timeout, within the absolute one`,
    async (t) => {
      const advance = stopClock(t)
      const { visit, read } = await site(t, { idleTimeout: 100, absoluteTimeout: 25 * DAY })
      const maxAge = async (action) => (await visit(action)).cookies.map((cookie) => cookie.maxAge)
      await visit(logIn)
      t.strictSame(await maxAge((session) => void session.remember(10 * DAY)), [10 * DAY])
      advance(9 * DAY)
      t.strictSame(await maxAge((session) => void session.regenerate(true)), [10 * DAY])
      advance(9 * DAY)
      t.strictSame(await maxAge((session) => session.user), [7 * DAY])
      advance(7 * DAY - 1)
      t.strictSame(await read(), { user: 'kim' })
      advance(1)
      t.strictSame(await read(), {})

      await visit((session) => logIn(session.remember(10)))
      advance(10)
      t.strictSame(await read(), {}, 'it can be shorter too')
      await visit((session) => logIn(session.remember(DAY).setOwner(1)))
      t.strictSame(await maxAge((session) => void session.setOwner(2)), [undefined], "it is not the next user's")
    },
  )
}

t.test('a session does not go idle under a stream that has changed it, but does after a hijack', async (t) => {
  const { app, visit } = await build(t, { idleTimeout: 2 })
  const body = new PassThrough()
  app.get('/stream', ({ session }) => body.once('resume', () => body.write(String((session.step = 1)))))
  app.get('/hijack', ({ session }, reply) => void reply.hijack().raw.end(session.user))
  const origin = await listen(app)
  const ids: string[] = []
  const responses: Response[] = []
  for (const path of ['/stream', '/hijack']) {
    ids.push((await visit(logIn, { cookies: {} })).cookies[0].value)
    responses.push(await fetch(origin + path, { headers: { cookie: `flight_session=${ids.at(-1)}` } }))
  }
  await sleep(2600)
  const found = ids.map((flight_session) => visit((session) => session.getAll(), { cookies: { flight_session } }))
  t.strictSame(
    (await Promise.all(found)).map(({ result }) => result),
    [{ user: 'kim', step: 1 }, {}],
  )
  body.end()
  await Promise.all(responses.map((response) => response.text()))
})

t.test("a slow request that first looks at its session after a login leaves the login's cookie alone", async (t) => {
  const { app, visit, jar } = await build(t)
  const { reached, wait, open } = gate()
  app.get('/slow', (request) => wait().then(() => request.session.csrfToken()))
  await visit((session) => void session.set('cart', 1))
  const cookies = { ...jar }
  const slow = app.inject({ url: '/slow', cookies }).then((response) => response.cookies)
  await reached
  await sleep(20)
  await visit((session) => logIn(session.regenerate(true)))
  open()
  t.strictSame(await slow, [])
  await sleep(20)
  t.equal((await app.inject({ url: '/slow', cookies })).cookies.length, 1, 'a later request begins a new session')
})

t.test('cookie options without a value keep their defaults, and a misspelt one is named', async (t) => {
  const cookie = { name: undefined, httpOnly: undefined, sameSite: undefined, path: undefined, partitioned: true }
  const [set] = (await (await build(t, { cookie })).visit(logIn)).cookies
  t.has(set, { name: 'flight_session', httpOnly: true, sameSite: 'Lax', path: '/', secure: true })
  await t.rejects(build(t, { cookie: { httponly: true } }), /"cookie.httponly" does not exist.*httpOnly/)
})

t.test('cookies on the raw response stay', async (t) => {
  const { app } = await build(t)
  const onSend = async (_, reply) => void reply.raw.appendHeader('set-cookie', 'late=1')
  app.get('/', { onSend }, ({ session }, reply) => {
    reply.raw.setHeader('set-cookie', ['a=1', 'b=1'])
    return reply.header('set-cookie', 'c=1').send(logIn(session))
  })
  const { headers } = await fetch(await listen(app))
  const names = headers.getSetCookie().map((line) => line.split('=')[0]!)
  t.strictSame(names.toSorted(), ['a', 'b', 'c', 'flight_session', 'late'])
})

t.test('a busy event loop is not a Redis outage', async (t) => {
  // The answer takes several turns of the loop, as it does when a client batches its writes.
  const get = async () => {
    const answer = stat('.').then(() => stat('.'))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100)
    return answer.then(() => null)
  }
  const { visit } = await build(t, { store: redisStore({ get, eval: async () => 1 }) })
  t.equal((await visit((session) => session.user, { cookies: { flight_session: 'a'.repeat(43) } })).statusCode, 200)
})

const touch = async (request) => void request.session.set('user', 'kim')
const FIRST_USES = {
  'in a handler': (app) => app.get('/', async (request) => (await touch(request), 'ok')),
  'between send and the onSend hooks': (app) => app.get('/', { preSerialization: touch }, () => ({})),
  'in an onSend hook': (app) => app.get('/', { onSend: touch }, () => 'ok'),
  'before callNotFound': (app) => app.get('/', { onRequest: touch }, (_, reply) => reply.callNotFound()),
  'before an error': (app) => app.get('/', { onRequest: touch }, () => Promise.reject(new Error('Lost'))),
  'before the request is routed again': (app) => {
    app.get('/other', () => 'ok')
    app.get('/', { onRequest: touch }, (request, reply) => {
      reply.hijack()
      app.routing(Object.assign(request.raw, { url: '/other' }), reply.raw)
    })
  },
  'before a pass to a route with hooks of its own': async (app) => {
    await app.register(flight)
    app.flight.get('/', async (ctx) => (await touch(ctx.req), true))
    app.flight.get('/', { onRequest: async () => {} }, () => 'ok')
  },
  'before a body callback that another request has used without a session': async (app) => {
    await app.register(flight)
    app.flight.get('/', async (ctx) => {
      if (ctx.req.url === '/') await touch(ctx.req)
      ctx.response.addResponseBodyCallback((body) => body)
      return 'ok'
    })
    await app.inject('/?without')
  },
}

for (const [when, declare] of Object.entries(FIRST_USES)) {
  t.test(`a route's first use of a session is saved, ${when}`, async (t) => {
    const { app, jar, read } = await build(t)
    await declare(app)
    for (const { name, value } of (await app.inject('/')).cookies) jar[name] = value
    t.same(await read(), { user: 'kim' })
  })
}

t.test(
  "a request that is in the route's onSend hooks while another first uses a session saves its own too",
  async (t) => {
    const { app, jar, read } = await build(t)
    const held = gate()
    async function onSend(request) {
      if (request.url !== '/?slow') return

      await held.wait()
      await touch(request)
    }
    app.get('/', { onSend }, async (request) => (request.url === '/' && (await touch(request)), 'ok'))
    const slow = app.inject('/?slow').then((response) => response.cookies)
    await held.reached
    await app.inject('/')
    held.open()
    for (const { name, value } of await slow) jar[name] = value
    t.same(await read(), { user: 'kim' })
  },
)

t.test('the cookie is set between the onSend hooks from before the plugin and those from after it', async (t) => {
  const seen: boolean[] = []
  const look = async (_, reply) => void seen.push(reply.hasHeader('set-cookie'))
  const { app, visit } = await build(t, {}, {}, async (app) => void app.addHook('onSend', look))
  app.addHook('onSend', look)
  await visit(logIn)
  t.same(seen, [false, true])
})
