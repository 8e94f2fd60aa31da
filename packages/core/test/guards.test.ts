import { PassThrough, Transform } from 'node:stream'
import { setImmediate as tick } from 'node:timers/promises'
import auth from '@fastify/auth'
import middie from '@fastify/middie'
import rateLimit from '@fastify/rate-limit'
import t from 'tap'
import { ask, build } from './support/app.ts'
import { seeded } from './support/random.ts'

const STAGES = ['onRequest', 'preParsing', 'preValidation', 'preHandler']
const FORM = { 'content-type': 'application/x-www-form-urlencoded' }

const DECIDERS = {
  url: (request) => request.routeOptions.url === '/docs/:secret',
  config: (request) => request.routeOptions.config.guarded === true,
  keys: (request) => Object.keys(request.routeOptions.config).includes('guarded'),
  parameter: (request) => 'secret' in request.params,
}

const WRAPPERS = {
  none: (handler) => handler,
  async: (handler) => async (request, reply) => handler(await tick(request), reply),
  callback: (handler) => (request, reply) => void setImmediate(() => handler(request, reply)),
}

/** One application with one guard, which lets a request through only if it has a key. */
async function guardedApp(t, random) {
  const app = await build(t, {}, { logger: false })
  const place = random.pick(['root', 'scope', 'route', 'onRoute', 'mark', 'exemption', 'middleware', 'group', 'filter'])
  const [stage, decider, wrapper] = [
    random.pick(STAGES),
    random.pick(Object.keys(DECIDERS)),
    random.pick(Object.keys(WRAPPERS)),
  ]
  const decides = DECIDERS[decider]
  const refuses = random.pick([
    (reply) => reply.code(403).send(),
    () => Promise.reject(Object.assign(new Error('No'), { statusCode: 403 })),
  ])
  const hook = (applies) => async (request, reply) =>
    applies(request) && !request.headers.key ? refuses(reply) : undefined
  const middleware = random.pick([
    (ctx) => 'key' in ctx.req.headers,
    async (ctx) => ctx.req.headers.key ?? ctx.redirect('/login'),
  ])
  const inPlace = random.chance(0.2)
  const state = { ran: 0 }

  const bystander = () =>
    random.chance(0.4) &&
    app.addHook(
      random.pick(STAGES),
      random.pick([async () => {}, async (request) => void JSON.stringify(request.params)]),
    )
  if (random.chance(0.3)) app.addHook('onSend', (_request, _reply, payload) => tick(payload))
  bystander()
  if (place === 'root') app.addHook(stage, hook(decides))
  // In these two, one hook decides by the route and another acts on what it left on the request.
  if (place === 'mark') app.addHook('onRequest', async (request) => void (request.needsKey = decides(request)))
  if (place === 'exemption')
    app.addHook('onRequest', async (request) => {
      if (!decides(request)) request.exempt = { why: 'public' }
    })
  if (place === 'mark')
    app.addHook(
      stage,
      hook((request) => request.needsKey),
    )
  if (place === 'exemption')
    app.addHook(
      stage,
      hook((request) => !request.exempt),
    )
  if (place === 'filter') app.flight.before('start', ({ ctx }) => ctx.req.headers.key ?? ctx.halt(403))
  bystander()
  app.addHook('onRoute', (route) => {
    const isGuarded = route.url === '/docs/:secret'
    if (place === 'onRoute' && isGuarded) route[stage] = [route[stage] ?? [], hook(() => true)].flat()
    route.handler = isGuarded && inPlace ? () => (state.ran++, 'private') : WRAPPERS[wrapper](route.handler)
  })

  const inSomeScope = (declare) => (random.chance(0.4) ? app.register(async (scope) => declare(scope)) : declare(app))
  const options = () =>
    random.pick([
      {},
      {},
      { config: { other: 1 } },
      { schema: { querystring: { type: 'object' } } },
      { preHandler: async () => {} },
    ])
  for (const _ of random.list(0, 3, () => {})) {
    const pattern = random.pick(['/*', '/docs/*', '/docs/@id', '/@a/@b', '/docs(/@page)', '/docs/7'])
    const pass = random.pick([() => true, (ctx) => ctx.pass(), () => tick(true)])
    const early = random.chance(0.3) && { middleware: (ctx) => ctx.pass() }
    await inSomeScope((scope) => void scope.flight.route(pattern, { ...options(), ...early }, pass))
  }

  const own = {
    ...options(),
    ...(['config', 'keys'].includes(decider) && { config: { guarded: true } }),
    ...(place === 'route' && { [stage]: hook(() => true) }),
    ...(place === 'middleware' && { middleware }),
  }
  const declare = ({ flight }) =>
    flight.group(
      '/docs',
      (router) => router.route('GET|DELETE /@secret', own, () => (state.ran++, 'private')),
      place === 'group' ? middleware : [],
    )
  await (place === 'scope'
    ? app.register(async (scope) =>
        declare(
          scope.addHook(
            stage,
            hook(() => true),
          ),
        ),
      )
    : inSomeScope(declare))
  return { app, state, label: JSON.stringify({ place, stage, decider, wrapper, inPlace }) }
}

const REQUESTS = [
  { url: '/docs/7' },
  { url: '/DOCS/7/?a=1' },
  { method: 'HEAD', url: '/%64ocs/7' },
  { method: 'DELETE', url: '/docs/7', body: { a: 1 } },
  { method: 'POST', url: '/docs/7?_method=DELETE' },
  { method: 'POST', url: '/docs/7', headers: FORM, body: '_method=DELETE' },
]

t.test(
  'wherever one guard stands among passes, overrides and wrappers, its handler runs only with a key',
  async (t) => {
    const faults: string[] = []
    for (let seed = 1; seed <= 300; seed++) {
      const random = seeded(seed * 7919)
      const { app, state, label } = await guardedApp({ teardown() {} }, random)
      app.flight.set('flight.log_errors', false)
      for (const request of REQUESTS) {
        const refused = await app.inject(request)
        await tick()
        if (state.ran > 0 || ![303, 403].includes(refused.statusCode))
          faults.push(`${seed} ${label} ${request.url}: ${refused.statusCode}`)
        // The key shows that it was the guard which stood in the way.
        const admitted = await app.inject({ ...request, headers: { ...request.headers, key: '1' } })
        if (state.ran !== 1 || admitted.statusCode !== 200)
          faults.push(`${seed} ${label} ${request.url} with a key: ${admitted.statusCode}`)
        state.ran = 0
      }
      await app.close()
    }
    t.strictSame(faults.slice(0, 5), [])
  },
)

t.test('a hook that takes a callback is refused as middleware, wherever it is given', async (t) => {
  const app = await build(t)
  await app.register(auth)
  const guard = app.auth([async () => {}])
  const refused = { code: 'FLIGHT_HOOK_AS_MIDDLEWARE', message: /onRequest or preHandler/ }
  t.throws(() => app.flight.get('/a', { middleware: guard }, () => ''), refused)
  t.throws(() => app.flight.get('/b', () => '').addMiddleware({ before: guard }), refused)
  t.throws(() => app.flight.group('/c', () => {}, [guard]), refused)
})

t.test('an async hook that is given as middleware fails closed', async (t) => {
  const app = await build(t)
  const middleware = async (request, reply) => (request.headers.key ? undefined : reply.code(401).send())
  app.flight.get('/', { middleware }, () => t.fail('ran'))
  t.match(await ask(app, 'GET /'), /^500/)
})

t.test(
  'the URLs of a rate-limited pattern share a counter, and each keeps the guard that onRoute gave it',
  async (t) => {
    for (const limiterFirst of [true, false]) {
      const app = await build(t)
      if (limiterFirst) await app.register(rateLimit, { global: false })
      app.addHook('onRoute', (route) => {
        const role = route.url === '/docs' ? 'admin' : 'reader'
        const guard = async (request, reply) => (request.headers.role === role ? undefined : reply.code(403).send())
        route.preHandler = [route.preHandler ?? [], guard].flat()
      })
      if (!limiterFirst) await app.register(rateLimit, { global: false })
      app.flight.get(
        '/docs(/@id)',
        { config: { rateLimit: { max: 3, hook: limiterFirst ? 'preHandler' : 'onRequest' } } },
        () => 'ok',
      )
      const statuses: number[] = []
      for (const [url, role] of [
        ['/docs/1', 'reader'],
        ['/docs', 'reader'],
        ['/docs', 'admin'],
        ['/docs', 'admin'],
      ])
        statuses.push((await app.inject({ url, headers: { role } })).statusCode)
      t.strictSame(statuses, [200, 403, 200, 429])
    }
  },
)

t.test("a route's own limiter holds behind a route that another has counted", async (t) => {
  const app = await build(t)
  await app.register(rateLimit, { global: false })
  app.flight.get('/*', { onRequest: app.rateLimit({ max: 100 }) }, () => true)
  app.flight.get('/login', { onRequest: app.rateLimit({ max: 1 }) }, () => 'form')
  t.equal(await ask(app, 'GET /login'), '200 form')
  t.match(await ask(app, 'GET /login'), /^429/)
})

const BY_SCOPE = {
  'a decoration of the scope': [(scope) => scope.decorate('locked', true), (self) => self.locked],
  'a decoration of its requests': [(scope) => scope.decorateRequest('locked', true), (_, request) => request.locked],
  'its prefix': [() => {}, (self) => self.prefix === '/admin'],
  'the identity of request.server': [(scope, set) => set.add(scope), (_, request, set) => set.has(request.server)],
}
for (const [what, [mark, isLocked]] of Object.entries<any>(BY_SCOPE)) {
  t.test(`a root hook that decides by ${what} holds after a pass`, async (t) => {
    const app = await build(t)
    const set = new Set()
    app.addHook('onRequest', async function (request, reply) {
      if (isLocked(this, request, set)) await reply.code(403).send()
    })
    app.flight.get('/*', () => true)
    await app.register(async (scope) => (mark(scope, set), void scope.flight.get('/', () => 'private')), {
      prefix: '/admin',
    })
    app.flight.get('/open', () => 'open')
    t.strictSame([await ask(app, 'GET /admin'), await ask(app, 'GET /open')], ['403', '200 open'])
  })
}

t.test("a scope's @fastify/middie middleware holds after a pass", async (t) => {
  const app = await build(t)
  await app.register(middie)
  app.flight.get('/*', () => true)
  await app.register(async (scope) => {
    scope.use((_request, response) => response.writeHead(403).end())
    scope.flight.get('/admin', () => 'private')
  })
  t.equal(await ask(app, 'GET /admin'), '403')
})

t.test("a mark from the first route's own hook does not open the second", async (t) => {
  for (const by of ['declaration', 'onRoute', 'declaration with an object']) {
    const app = await build(t)
    const exempt = async (request) => void (request.isPublic = by.endsWith('object') ? {} : true)
    app.addHook('onRoute', (route) => {
      if (by === 'onRoute' && route.url === '/*') route.onRequest = exempt
    })
    app.addHook('preHandler', async (request, reply) => (request.isPublic ? undefined : reply.code(401).send()))
    app.flight.get('/*', by === 'onRoute' ? {} : { onRequest: exempt }, () => true)
    app.flight.get('/admin', () => 'private')
    t.equal(await ask(app, 'GET /admin'), '401', by)
  }
})

t.test("a preHandler hook sees the input as the second route's schema has left it", async (t) => {
  const app = await build(t)
  app.addHook('preHandler', async ({ body }, reply) => (body.admin === true ? reply.code(403).send() : undefined))
  app.flight.post('/*', () => true)
  app.flight.post(
    '/',
    { schema: { body: { type: 'object', properties: { admin: { type: 'boolean' } } } } },
    () => 'saved',
  )
  t.equal(await ask(app, 'POST /', { body: { admin: 'true' } }), '403')
})

t.test("the second route's preParsing hook can refuse the body, or change it", async (t) => {
  const app = await build(t)
  const through = (transform) => ({
    preParsing: async (_request, _reply, payload) => payload.pipe(new Transform({ transform })),
  })
  app.flight.post('/*', () => true)
  app.flight.post(
    '/signed',
    through((_chunk, _encoding, done) => done(new Error('Bad signature'))),
    () => 'private',
  )
  app.flight.post(
    '/upper',
    through((chunk, _encoding, done) => done(null, String(chunk).toUpperCase())),
    (ctx) => ctx.req.body,
  )
  app.flight.post(
    '/same',
    { preParsing: async (_request, _reply, payload) => payload.pipe(new PassThrough()) },
    (ctx) => ctx.req.body,
  )
  t.match(await ask(app, 'POST /signed', { body: ['a'] }), /^400 .*Bad signature/)
  t.equal(await ask(app, 'POST /upper', { body: ['a'] }), '200 ["A"]')
  t.equal(await ask(app, 'POST /same', { body: ['a'] }), '200 ["a"]')
})

t.test(
  'a body limit holds for the route that answers, whether onRoute lowered it or the route raised it',
  async (t) => {
    const app = await build(t, {}, { bodyLimit: 100 })
    const read: unknown[] = []
    app.addHook('onRoute', (route) => {
      if (route.url === '/small') route.bodyLimit = 20
    })
    app.flight.post('/*', (ctx) =>
      ctx.request.query.read ? read.push(ctx.request.data) : 'own' in ctx.request.query ? 'own' : true,
    )
    app.flight.post('/small', () => 'taken')
    app.flight.post('/large', { bodyLimit: 1000 }, (ctx) => ctx.request.data.text.length)
    app.flight.post('/usual', () => 'taken')
    const post = async (url, size) => (await ask(app, `POST ${url}`, { body: { text: 'x'.repeat(size) } })).slice(0, 7)
    t.strictSame([await post('/small', 5), await post('/large', 500)], ['200 tak', '200 500'])
    for (const [url, size] of [
      ['/small', 50],
      ['/large', 2000],
      ['/usual', 500],
      ['/large?own', 500],
      ['/large?read=1', 500],
    ])
      t.match(await post(url, size), /^413/, String(url))
    t.strictSame(read, [])
  },
)
