import { once } from 'node:events'
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises'
import flight from '@fastify-flight/core'
import jwt from '@fastify-flight/jwt'
import session from '@fastify-flight/session'
import websocket from '@fastify/websocket'
import t from 'tap'
import { ask, build, errors, listen, server, warnings } from './support/app.ts'
import { connectTo } from './support/sockets.ts'
import { hasHandlerTimeout } from './support/version.ts'
import { dial, head, until } from './support/wire.ts'

const FORM = 'application/x-www-form-urlencoded'
const wrap = (app, wrapper) => app.addHook('onRoute', (route) => void (route.handler = wrapper(route.handler)))

// WebSockets

t.test(
  'websocket() runs filters and middleware before the upgrade, and gives the handler ctx and the parameters',
  async (t) => {
    const app = await build(t)
    await app.register(websocket)
    const login = (ctx) => (ctx.req.headers.user ? ctx.set('user', ctx.req.headers.user) : ctx.halt(401))
    app.flight.before('start', ({ ctx }) => (ctx.req.headers.closed ? ctx.halt(503) : undefined))
    app.flight.route('/*', (ctx) => (ctx.req.headers.banned ? ctx.halt(403) : true))
    const greet = (ctx, socket, team, room) => socket.send(`${ctx.get('user')} ${team} ${room}`)
    app.flight.group('/teams/@team', (router) => router.websocket('/@room', greet), [login])
    app.flight.get('/teams/@team/@room', () => 'page')
    app.flight.websocket('/fails', () => Promise.reject(new Error('boom')))
    app.flight.get('/own', { middleware: login, wsHandler: (socket) => socket.send('private') }, () => 'page')
    const origin = await listen(app)
    const user = { user: 'kim' }
    t.equal(await connectTo(origin, '/teams/blue/1', user), 'kim blue 1')
    t.equal(await connectTo(origin, '/teams/blue/1'), 401)
    t.equal(await connectTo(origin, '/teams/blue/1', { ...user, closed: '1' }), 503)
    t.equal(await connectTo(origin, '/teams/blue/1', { ...user, banned: '1' }), 403)
    t.strictSame([await connectTo(origin, '/own'), await connectTo(origin, '/own', user)], [401, 'private'])
    t.equal(await connectTo(origin, '/fails'), 'closed')
    t.strictSame(errors(app), ['boom'])
    t.equal(await ask(app, 'GET /teams/blue/1'), '200 page')
    t.match(await ask(app, 'GET /fails'), /^404/)
  },
)

t.test("a socket's ctx has the token's user and the session", async (t) => {
  const app = await build(t)
  await app.register(websocket).register(jwt, { secret: 's'.repeat(32) })
  await app.register(session, { encryptionKey: 'k'.repeat(32), savePath: t.testdir() })
  app.flight.get('/theme', (ctx) => void ctx.session.set('theme', 'dark'))
  app.flight.websocket('/feed', { middleware: app.jwt.guard() }, (ctx, socket) =>
    socket.send(`${ctx.req.user.sub} ${ctx.session.get('theme')}`),
  )
  const origin = await listen(app)
  const cookie = (await fetch(`${origin}/theme`)).headers.getSetCookie()[0]!.split(';')[0]
  const authorization = `Bearer ${await app.jwt.sign({ sub: 'kim' })}`
  t.equal(await connectTo(origin, '/feed', { cookie, authorization }), 'kim dark')
  t.equal(await connectTo(origin, '/feed', { cookie }), 401)
})

t.test('a WebSocket route that cannot work is refused where it is declared, and the name stays free', async (t) => {
  const app = await build(t)
  t.throws(() => app.flight.websocket('/a', () => {}), { code: 'FLIGHT_NEEDS_WEBSOCKET' })
  t.throws(() => app.flight.get('/a', { websocket: true }, () => {}), { message: /with websocket\(/ })
  app.flight.register('websocket', Map)
  t.type(app.flight.websocket(), Map)
})

// Wrappers

t.test(
  'a wrapper may answer in the place of the handler, replace its error, try again, or drop its promise',
  async (t) => {
    let tries = 0
    const cases: Record<string, [(handler) => unknown, (ctx) => unknown, string]> = {
      cached: [() => () => ({ cached: true }), () => t.fail('ran'), '200 {"cached":true}'],
      sent: [() => (_, reply) => void setImmediate(() => reply.code(202).send('own')), () => t.fail('ran'), '202 own'],
      fallback: [
        (handler) =>
          (...args) =>
            Promise.resolve(handler(...args)).catch(() => 'fallback'),
        async (ctx) => (ctx.write('half'), ctx.fail(500)),
        '200 fallback',
      ],
      retry: [
        (handler) =>
          async (...args) =>
            handler(...args).catch(() => handler(...args)),
        async (ctx) => (ctx.write(++tries), tries < 2 ? ctx.fail(500) : undefined),
        '200 2',
      ],
      dropped: [
        (handler) =>
          (...args) =>
            void handler(...args),
        () => tick('later'),
        '200 later',
      ],
      'dropped error': [
        (handler) =>
          (...args) =>
            void handler(...args),
        () => tick().then(() => Promise.reject(Object.assign(new Error('No'), { statusCode: 409 }))),
        '409',
      ],
      halt: [
        (handler) =>
          async (...args) =>
            handler(...args),
        (ctx) => ctx.halt(401, 'no'),
        '401 no',
      ],
      redirect: [
        (handler) =>
          async (...args) =>
            handler(...args),
        (ctx) => ctx.redirect('/next'),
        '303',
      ],
    }
    for (const [name, [wrapper, handler, expected]] of Object.entries(cases)) {
      const app = await build(t)
      wrap(app, wrapper)
      app.flight.get('/', handler)
      t.equal((await ask(app, 'GET /')).slice(0, expected.length), expected, name)
    }
  },
)

t.test("a 5xx shows its message only with expose, and gives a schema the error's other fields", async (t) => {
  const app = await build(t)
  const failing = (fields) => () =>
    Promise.reject(Object.assign(new Error('Away'), { statusCode: 503, code: 'DB', ...fields }))
  const properties = {
    message: { type: 'string' },
    code: { type: 'string' },
    stack: { type: 'string' },
    retry: { type: 'integer' },
  }
  app.flight.get('/exposed', failing({ expose: true }))
  app.flight.get('/hidden', { schema: { response: { 503: { type: 'object', properties } } } }, failing({ retry: 5 }))
  t.has((await app.inject('/exposed')).json(), { message: 'Away', code: 'DB' })
  t.strictSame((await app.inject('/hidden')).json(), { message: 'Service Unavailable', retry: 5 })
})

// A pass is one request

t.test('a pass keeps the request, the reply and the clock, and only the last route has onResponse', async (t) => {
  for (const logger of [{}, { logger: false }]) {
    const app = await build(t, {}, logger)
    const seen: any[] = []
    app.flight.get('/', async (ctx) => (seen.push(ctx.req, ctx.reply), (ctx.req.locale = 'fr'), sleep(30, true)))
    await app.register(async (scope) => {
      scope.decorateReply('note', () => 'scoped')
      scope.addHook('onResponse', async (_, reply) => void seen.push(reply.elapsedTime))
      scope.flight.get('/', ({ req, reply }) => [req === seen[0], reply === seen[1], req.locale, reply.note()])
    })
    t.equal(await ask(app, 'GET /'), '200 [true,true,"fr","scoped"]')
    await tick()
    t.equal(seen.length, 3)
    t.ok(seen[2] >= 25)
  }
})

t.test(
  'a hook runs again for the next route only if what it read of the route differs, and so do those behind it',
  async (t) => {
    const app = await build(t)
    const ran: string[] = []
    app.addHook('onRequest', async () => void ran.push('first'))
    app.addHook('onRequest', async (request) => void ran.push(`cors ${request.routeOptions.config.cors}`))
    app.addHook('preHandler', async () => void ran.push('last'))
    app.flight.get('/*', () => true)
    app.flight.get('/same', { config: { other: 1 } }, () => ran.splice(0))
    app.flight.get('/differs', { config: { cors: false } }, () => ran.splice(0))
    t.strictSame((await app.inject('/same')).json(), ['first', 'cors undefined', 'last'])
    t.strictSame((await app.inject('/differs')).json(), ['first', 'cors undefined', 'last', 'cors false', 'last'])
  },
)

t.test('a long chain of passes does not overflow the stack', async (t) => {
  for (const hooked of [false, true]) {
    const app = await build(t, { logErrors: false }, { logger: false })
    if (hooked) app.addHook('onRequest', (_request, _reply, done) => done())
    for (let count = 0; count < 1500; count++) app.flight.get(`/@a${count}`, () => true)
    app.flight.get('/end', () => 'end')
    t.equal(await ask(app, 'GET /end'), '200 end')
  }
})

t.test("the second route's onRequestAbort hook hears of a hang-up", async (t) => {
  const app = await build(t)
  const seen: string[] = []
  app.flight.get('/', { onRequestAbort: async (_request) => void seen.push('first') }, () => true)
  app.flight.get(
    '/',
    { onRequestAbort: async (_request) => void seen.push('second') },
    () => new Promise(() => seen.push('waiting')),
  )
  const client = await dial(t, await listen(app))
  client.write(head('GET /', {}))
  await until(() => seen.length > 0)
  client.destroy()
  await until(() => seen.length > 1)
  t.strictSame(seen, ['waiting', 'second'])
})

t.test('a shutdown lets a request pass, and lets a form finish arriving', async (t) => {
  const app = await build(t, {}, { forceCloseConnections: false })
  app.flight.route('/post', () => true)
  app.flight.put('/post', { config: {}, onRequest: async () => {} }, () => 'replaced')
  const client = await dial(t, await listen(app))
  client.write(head('POST /post', { connection: 'close', 'content-type': FORM, 'content-length': 11 }))
  await once(app.server, 'request')
  const closing = app.close()
  await until(() => !app.server.listening)
  client.write('_method=PUT')
  t.match(await client.expect(/replaced|Unavailable/), /^HTTP\/1.1 200/)
  await closing
})

if (hasHandlerTimeout) {
  t.test('the timeout is that of the route which answers, also one from onRoute', async (t) => {
    const app = await build(t)
    app.addHook('onRoute', (route) => {
      if (route.url === '/short') route.handlerTimeout = 20
    })
    app.flight.get('/long', { handlerTimeout: 200 }, () => true)
    app.flight.get('/long', { handlerTimeout: 60_000 }, () => sleep(250, 'in time'))
    app.flight.get('/*', () => true)
    app.flight.get('/short', async (ctx) => (await once(ctx.req.signal, 'abort'), 'late'))
    const origin = await listen(app)
    t.equal(await (await fetch(`${origin}/long`)).text(), 'in time')
    t.equal((await fetch(`${origin}/short`)).status, 503)
    t.match(errors(app), [/timed out after 20 ms on route '\/short'/])
  })

  t.test('a timeout ends a form that stalls before its _method, and no handler runs later', async (t) => {
    const app = await build(t, {}, { handlerTimeout: 30 })
    app.flight.route('POST|PUT /post', () => t.fail('ran'))
    const client = await dial(t, await listen(app))
    client.write(`${head('POST /post', { 'content-type': FORM, 'content-length': 11 })}_method`)
    await client.expect(/ 503 /)
    client.write(`=PUT${head('GET /none', {})}`)
    t.match(await client.expect(/ 404 /), / 404 /)
  })
}

// URLs from onRoute

t.test('a URL that onRoute changes is served with its expressions and middleware, and getUrl follows it', async (t) => {
  const app = await build(t)
  app.addHook(
    'onRoute',
    (route) => void (route.url = route.url === '/users/:id' ? '/people/:id/card' : `/v1${route.url}`),
  )
  app.flight.get('/blog(/@year:[0-9]{4})', { alias: 'blog' }, (_, year) => year ?? 'all')
  app.flight.get('/users/@id:[0-9]+', { alias: 'user' }, (_, id) => id).addMiddleware((_, { id }) => id !== '0')
  app.flight.get(/^\/old\/(\d)$/, (_, digit) => digit)
  for (const [url, answer] of Object.entries({
    '/v1/blog': '200 all',
    '/v1/blog/2031': '200 2031',
    '/people/7/card': '200 7',
    '/v1/old/3': '200 3',
  }))
    t.equal(await ask(app, `GET ${url}`), answer, url)
  for (const url of ['/blog', '/v1/blog/x', '/users/7', '/people/x/card', '/old/3'])
    t.match(await ask(app, `GET ${url}`), /^404/, url)
  t.match(await ask(app, 'GET /people/0/card'), /^403/)
  t.strictSame(
    [app.flight.getUrl('blog'), app.flight.getUrl('blog', { year: 2031 }), app.flight.getUrl('user', { id: 7 })],
    ['/v1/blog', '/v1/blog/2031', '/people/7/card'],
  )
})

t.test('a copy that onRoute makes, at once or later, is served behind the same guards', async (t) => {
  const app = await build(t)
  const originals: any[] = []
  app.addHook('onRoute', function (route) {
    if (route.url !== '/about/:page') return
    originals.push(route)
    this.route({ ...route, url: `/:language${route.url}` })
  })
  app.flight
    .get('/about/@page', (ctx, ...values) => [ctx.params, values])
    .addMiddleware((_, { page }) => page !== 'secret')
  app.route({ ...originals[0], url: '/info/:page' })
  app.get('/borrowed/:page', originals[0].handler)
  t.equal(await ask(app, 'GET /fr/about/us'), '200 [{"language":"fr","page":"us"},["us"]]')
  t.equal(await ask(app, 'GET /info/us'), '200 [{"page":"us"},["us"]]')
  for (const url of ['/about/secret', '/fr/about/secret', '/info/secret'])
    t.match(await ask(app, `GET ${url}`), /^403/, url)
  t.match(await ask(app, 'GET /borrowed/secret'), /^500 .*FLIGHT_FOREIGN_ROUTE/)
})

t.test('a new URL that would lose an expression is refused', async (t) => {
  const app = await build(t)
  app.addHook('onRoute', (route) => void (route.url = route.url.replace('order', 'bestellung')))
  t.throws(() => app.flight.get('/order/[0-9]+', () => ''), { code: 'FLIGHT_UNSERVABLE_URL' })
})

// Beside other engines and native routes

t.test('with the plugin in two scopes, a form and an override reach the route that JSON reaches', async (t) => {
  const api = (app) =>
    app.register(
      async (scope) => (
        await scope.register(flight),
        void scope.flight.route('POST|DELETE /items', (ctx) => `api ${ctx.req.method}`)
      ),
      { prefix: '/api' },
    )
  const site = (app) =>
    app.register(
      async (scope) => (await scope.register(flight), void scope.flight.route('/*', (ctx) => `site ${ctx.req.method}`)),
    )
  for (const order of [
    [api, site],
    [site, api],
  ]) {
    const app = server(t)
    for (const register of order) await register(app)
    const form = (body) => ({ body, headers: { 'content-type': FORM } })
    t.equal(await ask(app, 'POST /api/items', { body: {} }), '200 api POST')
    t.equal(await ask(app, 'POST /api/items', form('a=1')), '200 api POST')
    t.equal(await ask(app, 'POST /api/items', form('_method=DELETE')), '200 api DELETE')
    t.equal(await ask(app, 'POST /other?_method=PUT'), '200 site PUT')
    t.strictSame(warnings(app), [])
  }
})

t.test('a route with an asynchronous constraint gives a 405 for another method', async (t) => {
  const app = await build(t)
  app.addConstraintStrategy({
    name: 'plan',
    storage: () => new Map(),
    deriveConstraint: (raw, _, done) => done(null, raw.headers.plan),
  })
  app.flight.get('/', { constraints: { plan: 'gold' } }, () => 'gold')
  t.match(await ask(app, 'PUT /', { headers: { plan: 'gold' } }), /^405/)
  t.match(await ask(app, 'PUT /', { headers: { plan: 'free' } }), /^404/)
})

t.test("a native route's 404 and its refusal of a long parameter are as without the plugin", async (t) => {
  const answers: string[][] = []
  for (const app of [server(t), await build(t)]) {
    app.get('/users/:id', (_, reply) => reply.callNotFound())
    app.get('/avatars/:name.png', () => 'image')
    app.flight?.delete('/users/@id', () => 'deleted')
    app.flight?.get('/pages/@id:[0-9]+', () => 'page')
    const long = 'a'.repeat(150)
    answers.push(
      await Promise.all(['/users/7', `/avatars/${long}.png`, `/pages/${long}`].map((url) => ask(app, `GET ${url}`))),
    )
  }
  t.strictSame(answers[1], answers[0])
})

// A Fastify that we do not know

const symbolOf = (owner, description) =>
  Object.getOwnPropertySymbols(owner).find((symbol) => symbol.description === description)!
const UNSUPPORTED = { code: 'FLIGHT_UNSUPPORTED_FASTIFY' }

t.test('a router that lacks what we rely on fails the registration, and is named', async (t) => {
  const app = server(t)
  delete app[symbolOf(app, 'fastify.404')].router.constrainer.asyncStrategiesInUse
  await t.rejects(async () => app.register(flight), {
    ...UNSUPPORTED,
    message: /Fastify 5\.\d+\.\d+ .*asyncStrategiesInUse/,
  })
})

t.test('a route context that lacks what we rely on fails the start', async (t) => {
  const changes = [
    (context) => delete context._parserOptions,
    (context) => delete context[symbolOf(context, 'fastify.404ContextKey')],
    (context) => (context.Reply = Object.assign(class {}, { props: [] })),
  ]
  for (const change of changes) {
    const app = server(t)
    app.addHook('onReady', async () => void change(app[symbolOf(app, 'fastify.404')].router.routes[0].store))
    await app.register(flight)
    await t.rejects(async () => app.ready(), UNSUPPORTED)
  }
})

t.test('a private field that is missing during a request is an error, and is not made up', async (t) => {
  const app = await build(t)
  app.addHook('onRequest', async (_, reply) => {
    delete reply[symbolOf(reply, 'fastify.reply.serializer')]
  })
  app.flight.get('/', (ctx) => ctx.json('text'))
  await t.rejects(fetch(await listen(app)))
  t.match(errors(app)[0], /fastify\.reply\.serializer/)
})
