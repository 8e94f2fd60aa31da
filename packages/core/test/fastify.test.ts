import { AsyncLocalStorage } from 'node:async_hooks'
import { setImmediate as tick } from 'node:timers/promises'
import flight from '@fastify-flight/core'
import cors from '@fastify/cors'
import rateLimit from '@fastify/rate-limit'
import fastifyStatic from '@fastify/static'
import swagger from '@fastify/swagger'
import t from 'tap'
import { ask, build, server, warnings } from './support/app.ts'

const ROUTER_OPTIONS = [{}, { compile: true }, { caseSensitive: false, ignoreTrailingSlash: true }]

/** Registers this plugin and the other thing in both orders. */
async function* bothOrders(t, other, serverOptions = {}) {
  for (const flightFirst of [true, false]) {
    const app = server(t, serverOptions)
    if (flightFirst) await app.register(flight)
    await other(app)
    if (!flightFirst) await app.register(flight)
    yield app
  }
}

for (const routerOptions of ROUTER_OPTIONS) {
  const named = (name) => `${name} (${JSON.stringify(routerOptions)})`

  t.test(named("a scope's guard holds for every spelling of the URL, and after a pass"), async (t) => {
    const app = await build(t, {}, { routerOptions })
    app.flight.route('/admin/users/via-@x', () => true)
    await app.register(
      async (admin) => {
        admin.addHook('onRequest', async (request, reply) => {
          if (request.headers.key !== 'secret') await reply.code(401).send({ url: request.url, ...request.params })
        })
        admin.flight.get('/users/@id', (_, id) => `user ${id}`)
      },
      { prefix: '/admin' },
    )
    app.flight.get('/admin/users/me', () => 'overlapping')

    const long = 'x'.repeat(500)
    for (const [url, id] of [
      ['/admin/users/7', '7'],
      ['/ADMIN/Users/Kim', 'Kim'],
      ['/admin/users/7///?a=1', '7'],
      ['/%61dmin/users/a%2Fb', 'a/b'],
      ['/admin/users/me', 'me'],
      ['/Admin/users/via-pass/', 'via-pass'],
      [`/admin/users/${long}`, long],
    ]) {
      t.equal(await ask(app, `GET ${url}`), `401 ${JSON.stringify({ url, id })}`)
      t.equal(await ask(app, `HEAD ${url}`), '401')
      t.equal(await ask(app, `GET ${url}`, { headers: { key: 'secret' } }), `200 user ${id}`)
    }
  })

  t.test(
    named('between a native and a Flight route the more specific wins, and on a tie the native one'),
    async (t) => {
      const natives = async (app) => {
        for (const url of ['/a/new', '/b/:id', '/c/:id', '/d/:id', '/e/*', '/f']) app.get(url, () => 'native')
      }
      for await (const app of bothOrders(t, natives, { routerOptions })) {
        for (const pattern of ['/a/@id', '/b/new', '/c/@name', '/d/@id:[0-9]+', '/e/@id:[0-9]+', '/f/*'])
          app.flight.get(pattern, () => 'flight')
        const winners = {
          '/a/new': 'native',
          '/a/1': 'flight',
          '/b/new': 'flight',
          '/b/NEW': 'flight',
          '/b/1': 'native',
          '/c/1': 'native',
          '/d/1': 'flight',
          '/d/x': 'native',
          '/e/1': 'flight',
          '/e/x': 'native',
          '/f': 'native',
          '/f/x': 'flight',
        }
        for (const [url, winner] of Object.entries(winners)) t.equal(await ask(app, `GET ${url}`), `200 ${winner}`, url)
        t.strictSame(warnings(app), ['Route "GET /c/@name" ties with the native route GET /c/:id, which wins'])
      }
    },
  )

  t.test(named('native routes keep their matching, content types and errors'), async (t) => {
    const answers: unknown[] = []
    for (const withFlight of [false, true]) {
      const app = withFlight ? await build(t, {}, { routerOptions }) : server(t, { routerOptions })
      app.get('/Native/:id', (request) => [request.params, request.query])
      app.post('/echo', (request) => request.body)
      app.get('/fail', () => Promise.reject(new Error('detail')))
      if (withFlight) app.flight.route('/flight/@id:[0-9]+', () => 'flight')
      const form = { headers: { 'content-type': 'application/x-www-form-urlencoded' }, body: 'a=1' }
      const long = 'x'.repeat(101)
      answers.push(
        await Promise.all([
          ...[
            '/Native/1?a[]=1',
            '/native/1',
            '/Native/1/',
            `/Native/${long}`,
            `/flight/${long}`,
            '/Native/%FF',
            '/fail',
            '/echo',
            '/none',
          ].map((url) => ask(app, `GET ${url}`)),
          ask(app, 'GET /fail', { headers: { accept: 'text/html' } }),
          ask(app, 'POST /echo', form),
          ask(app, 'OPTIONS /echo'),
        ]),
      )
    }
    t.strictSame(answers[1], answers[0])
  })

  t.test(named('100 routes of one shape work, each with its own config'), async (t) => {
    const app = await build(t, {}, { routerOptions })
    const numbers = Array.from({ length: 100 }, (_, index) => index)
    for (const n of numbers) {
      app.flight.get(`/@x:a${n}`, { config: { n } }, (ctx) => ctx.req.routeOptions.config.n)
      app.flight.get(`/@x:[b]{${n + 1}}`, () => n)
      app.flight.get('/same', (ctx) => n < 99 || ctx.json(n))
    }
    for (const n of numbers) {
      t.strictSame(
        [await ask(app, `GET /a${n}`), await ask(app, `GET /${'b'.repeat(n + 1)}`)],
        [`200 ${n}`, `200 ${n}`],
      )
    }
    t.equal(await ask(app, 'GET /same'), '200 99')
    t.match(app.printRoutes(), ':x (GET)')
  })
}

t.test('a lookup runs no expression of a route that is elsewhere in the table', async (t) => {
  const app = await build(t)
  for (let n = 0; n < 300; n++) {
    for (const pattern of [`/r${n}/@a:[0-9]+`, `/item${n}-@a:[0-9]+`, `/@a:([0-9]+).t${n}`, `/*/end${n}`])
      app.flight.get(pattern, () => n)
    app.flight.get(new RegExp(`^/x${n}/(\\d+)$`), () => n)
  }
  await app.ready()
  const exec = Reflect.get(RegExp.prototype, 'exec')
  let runs = 0
  t.teardown(() => Reflect.set(RegExp.prototype, 'exec', exec))
  Reflect.set(RegExp.prototype, 'exec', function (text) {
    if (this.dotAll && this.source.endsWith('\\/?$')) runs++
    return exec.call(this, text)
  })
  for (const url of ['/r299/1', '/item299-1', '/1.t299', '/a/b/end299', '/x299/1']) {
    runs = 0
    t.strictSame([await ask(app, `GET ${url}`), runs], ['200 299', 1], url)
  }
})

t.test('hooks run once a request, in order, with middleware ahead of validation', async (t) => {
  const app = await build(t)
  const ran: string[] = []
  const stages = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'preSerialization', 'onSend', 'onResponse']
  const hook = (name) => async () => void ran.push(name)
  for (const stage of stages) app.addHook(stage, hook(stage))
  app.flight.post('/x/@id', { preHandler: hook('own'), middleware: hook('middleware') }, () => ({
    ran: ran.push('handler'),
  }))
  await app.inject({ method: 'POST', url: '/X/1//', body: {} })
  t.strictSame(ran, stages.toSpliced(3, 1, 'middleware', 'preHandler', 'own', 'handler'))
})

t.test('a handler runs in the asynchronous context that hooks set up, and inside a wrapper from onRoute', async (t) => {
  const app = await build(t)
  const storage = new AsyncLocalStorage()
  app.addHook('preHandler', (_request, _reply, done) => void tick().then(() => storage.run('from the hook', done)))
  app.addHook('onRoute', (route) => {
    const { handler } = route
    route.handler = async (request, reply) => handler.call(app, request, reply.header('x-wrapped', 'yes'))
  })
  app.flight.get('/x', async () => tick().then(() => storage.getStore()))
  t.has(await app.inject('/x'), { body: 'from the hook', headers: { 'x-wrapped': 'yes' } })
})

t.test('fastify.flight declares routes in the plugin that reads it, and order is engine-wide', async (t) => {
  const app = await build(t)
  app.flight.get('/orgs/1/first', () => 'root')
  await app.register(
    async (scope) => {
      scope.decorateRequest('where', 'scope')
      scope.flight.get('/', (ctx) => ctx.params)
      scope.flight.get('/@page', (ctx, ...values) => [
        ctx.req.where,
        ctx.params.org,
        ...values,
        ctx.req.routeOptions.url,
      ])
      scope.flight.get(/^\/(\d)\/x$/, (_, digit) => digit)
      await scope.register(async (inner) => void inner.flight.get('/@a/@b', (ctx) => ctx.route.pattern), {
        prefix: '/v1.0/',
      })
    },
    { prefix: '/orgs/:org(^\\d+$)' },
  )
  app.flight.get('/orgs/1/last', () => 'root')

  t.equal(await ask(app, 'GET /orgs/1/first'), '200 root')
  t.equal(await ask(app, 'GET /orgs/1/last'), '200 ["scope","1","last","/orgs/:org(^\\\\d+$)/:page"]')
  t.equal(await ask(app, 'GET /orgs/2/'), '200 {"org":"2"}')
  t.equal(await ask(app, 'GET /orgs/2/5/x'), '200 5')
  t.match(await ask(app, 'GET /orgs/2/v1.0/a/b'), /^200 .*v1.0\/@a\/@b$/)
  t.match(await ask(app, 'GET /orgs/x/last'), /^404/)
})

t.test('two engines in sibling plugins keep to themselves', async (t) => {
  const app = server(t)
  for (const name of ['a', 'b']) {
    await app.register(
      async (scope) => {
        await scope.register(flight)
        scope.flight.map('notFound', () => `no ${name}`)
        scope.flight.get('/@id', (_, id) => `${name} ${id}`)
      },
      { prefix: `/${name}` },
    )
  }
  t.strictSame(await Promise.all(['/a/1', '/b/2', '/a/1/2', '/b/1/2'].map((url) => ask(app, `GET ${url}`))), [
    '200 a 1',
    '200 b 2',
    '404 no a',
    '404 no b',
  ])
  t.match(await ask(app, 'PUT /b/1'), /^405/)
  t.match(await ask(app, 'GET /about'), /Route GET:\/about not found/)
})

t.test("a route's own constraints hold", async (t) => {
  const app = await build(t)
  app.flight.get('/x', { constraints: { host: 'a.example' } }, () => 'host')
  app.flight.get('/x', () => 'plain')
  app.flight.get('/x', { constraints: { version: '2.1.0' } }, () => 'version')
  t.equal(await ask(app, 'GET /X', { headers: { host: 'a.example' } }), '200 host')
  t.equal(await ask(app, 'GET /X', { headers: { 'accept-version': '2.x' } }), '200 version')
  t.equal(await ask(app, 'GET /X'), '200 plain')
  t.match(await ask(app, 'GET /X', { headers: { 'accept-version': '3.x' } }), /^404/)
  t.strictSame(warnings(app), [])
})

t.test('an asynchronous constraint works beside Flight routes', async (t) => {
  const app = await build(t)
  app.addConstraintStrategy({
    name: 'plan',
    storage: () => new Map(),
    deriveConstraint: (raw, _, done) => void tick().then(() => done(null, raw.headers.plan)),
  })
  app.flight.get('/x', { constraints: { plan: 'gold' } }, () => 'gold')
  app.flight.get('/x', () => 'free')
  t.equal(await ask(app, 'GET /x', { headers: { plan: 'gold' } }), '200 gold')
  t.equal(await ask(app, 'GET /x'), '200 free')
})

t.test('@fastify/static yields to Flight routes and wildcards, and 405 comes after it', async (t) => {
  const root = t.testdir({ 'site.css': 'css', form: 'file' })
  for await (const app of bothOrders(t, (app) => app.register(fastifyStatic, { root }))) {
    app.flight.get('/pages/@name', (_, name) => name)
    app.flight.post('/form', () => 'posted')
    app.flight.post('/login', () => 'posted')
    t.equal(await ask(app, 'GET /site.css'), '200 css')
    t.equal(await ask(app, 'GET /PAGES/home/'), '200 home')
    t.equal(await ask(app, 'GET /form'), '200 file')
    t.match(await ask(app, 'GET /login'), /^405/)
    t.match(await ask(app, 'GET /none'), /^404/)
  }
  for (const [prefix, answer] of [
    ['/', '200 flight'],
    ['/assets/', '200 css'],
  ]) {
    const app = await build(t)
    await app.register(fastifyStatic, { root, prefix })
    app.flight.route('*', () => 'flight')
    t.equal(await ask(app, `GET ${prefix}site.css`), answer)
    t.strictSame(warnings(app), [])
  }
})

t.test(
  '@fastify/cors answers preflights before we do, yields to a Flight wildcard, and marks misses too',
  async (t) => {
    const headers = { origin: 'https://a.example', 'access-control-request-method': 'POST' }
    for await (const app of bothOrders(t, (app) => app.register(cors, { origin: true, preflightContinue: true }))) {
      app.flight.post('/x', () => 'x')
      app.flight.route('OPTIONS /own/*', () => 'own')
      for (const [method, url, status] of [
        ['POST', '/x', 200],
        ['OPTIONS', '/x', 200],
        ['GET', '/x', 405],
        ['GET', '/y', 404],
        ['OPTIONS', '/own/1', 200],
      ]) {
        t.has(await app.inject({ method, url, headers }), {
          statusCode: status,
          headers: { 'access-control-allow-origin': headers.origin },
        })
      }
    }
  },
)

t.test("the host's not-found and error handlers may be set before or after", async (t) => {
  const handlers = async (app) => {
    app.setNotFoundHandler(() => 'single page')
    app.setErrorHandler((error, _, reply) => reply.code(502).send(`host: ${error.message}`))
    await app.register(async (api) => void api.setNotFoundHandler((_, reply) => reply.code(404).send('api')), {
      prefix: '/api',
    })
  }
  for await (const app of bothOrders(t, handlers)) {
    app.flight.before(({ ctx }) => void ctx.response.header('x-start', 'ran'))
    app.flight.post('/api/x', () => 'x')
    app.flight.get('/flight', () => Promise.reject(new Error('detail')))
    app.get('/native', () => Promise.reject(new Error('detail')))
    t.has(await app.inject('/none'), { statusCode: 200, body: 'single page', headers: { 'x-start': 'ran' } })
    t.has(await app.inject('/api/none'), { statusCode: 404, body: 'api', headers: { 'x-start': 'ran' } })
    t.match(await ask(app, 'GET /api/x'), /^405/)
    t.equal(await ask(app, 'GET /native'), '502 host: detail')
    t.match(await ask(app, 'GET /flight'), /^500/)
    app.flight.set('flight.handle_errors', false)
    t.equal(await ask(app, 'GET /flight'), '502 host: detail')
  }
})

t.test('onRoute, printRoutes, hasRoute and the request show the radix URLs and names', async (t) => {
  const app = await build(t)
  const seen: string[] = []
  app.addHook('onRoute', ({ method, url }) => {
    seen.push(`${String(method)} ${url}`)
    if (url === '/blog') app.get('/added', () => 'added')
  })
  app.flight.route('GET|PUT /blog(/@year:[0-9]{4})', ({ req }) => [req.routeOptions.url, req.params])
  t.strictSame(seen, ['GET,PUT /blog/:year', 'GET,PUT /blog', 'GET /added', 'HEAD /added'])
  t.equal(await ask(app, 'GET /BLOG/2031/'), '200 ["/blog/:year",{"year":"2031"}]')
  t.equal(await ask(app, 'GET /blog'), '200 ["/blog",{}]')
  t.equal(await ask(app, 'GET /added'), '200 added')
  t.match(app.printRoutes({ commonPrefix: false }), /\/blog \(GET, PUT\).*\/:year \(GET, PUT\)/s)
  t.strictSame(
    [app.hasRoute({ method: 'PUT', url: '/blog/:year' }), app.hasRoute({ method: 'POST', url: '/blog' })],
    [true, false],
  )
  t.strictSame(app.findRoute({ method: 'GET', url: '/blog/2031' }).params, { year: '2031' })
})

t.test('@fastify/swagger documents each form once, with the parameters that it has', async (t) => {
  const app = await build(t)
  await app.register(swagger, { openapi: { info: { title: 'Test', version: '1' } } })
  const params = { type: 'object', required: ['page'], properties: { page: { type: 'integer', default: 1 } } }
  app.flight.get('/list(/@page:[0-9]+)', { schema: { operationId: 'list', params } }, (ctx) => [
    ctx.req.params,
    ctx.params,
  ])
  app.flight.route('GET|POST /img/@name.@ext', { schema: { body: { type: 'object', required: ['a'] } } }, () => 'ok')
  await app.ready()

  const operations = Object.entries<any>(app.swagger().paths).flatMap(([path, item]) =>
    Object.entries<any>(item).map(([method, { operationId, parameters = [], requestBody }]) => [
      method,
      path,
      operationId,
      parameters.map(({ name }) => name).join(),
      Boolean(requestBody),
    ]),
  )
  t.strictSame(operations, [
    ['get', '/list/{page}', 'list', 'page', false],
    ['get', '/list', undefined, '', false],
    ['post', '/img/{name}.{ext}', undefined, 'name,ext', true],
    ['get', '/img/{name}.{ext}', undefined, 'name,ext', false],
  ])
  t.equal(await ask(app, 'GET /list/3'), '200 [{"page":3},{"page":"3"}]')
  t.equal(await ask(app, 'GET /list'), '200 [{"page":1},{}]')
  t.equal(await ask(app, 'GET /img/a.png'), '200 ok')
  t.match(await ask(app, 'POST /img/a.png', { body: {} }), /^400/)
})

t.test('@fastify/rate-limit has one counter for all forms and spellings of a pattern', async (t) => {
  const app = await build(t)
  await app.register(rateLimit, { global: false })
  const options = { onRequest: [async () => {}], config: { rateLimit: { max: 4 } } }
  app.flight.get('/blog(/@year(/@month))', options, () => 'ok')
  app.flight.get('/other', options, () => 'ok')
  const statuses: string[] = []
  for (const request of ['GET /blog', 'GET /BLOG/1/', 'HEAD /blog/1/2', 'GET /blog/1/2', 'GET /blog/1', 'GET /other']) {
    statuses.push((await ask(app, request)).slice(0, 3))
  }
  t.strictSame(statuses, ['200', '200', '200', '200', '429', '200'])
  t.equal(options.onRequest.length, 1)
})
