// Each route here is declared twice from one native handler: natively, and on Flight. Both servers get the same requests
// over a socket, and must give the same answers, call the same hooks and see the same errors.
import { tracingChannel } from 'node:diagnostics_channel'
import { setImmediate as tick } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import acceptsSerializer from '@fastify/accepts-serializer'
import auth from '@fastify/auth'
import compress from '@fastify/compress'
import cookie from '@fastify/cookie'
import etag from '@fastify/etag'
import otel from '@fastify/otel'
import requestContext from '@fastify/request-context'
import secureSession from '@fastify/secure-session'
import session from '@fastify/session'
import sse from '@fastify/sse'
import websocket from '@fastify/websocket'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import rawBody from 'fastify-raw-body'
import t from 'tap'
import { build, listen, server } from './support/app.ts'
import { connectTo } from './support/sockets.ts'
import { until } from './support/wire.ts'

const STAGES = [
  'onRequest',
  'preParsing',
  'preValidation',
  'preHandler',
  'preSerialization',
  'onError',
  'onSend',
  'onResponse',
]
const HEADERS = ['content-type', 'content-encoding', 'cache-control', 'etag', 'vary', 'x-raw']
const JSON_TYPE = { 'content-type': 'application/json' }
const WAYS = ['directly', 'by a pass', 'by a pass into another scope']

const traced = new Map<object, string[]>()
const onTracedError = ({ request, error }) => traced.get(request.server.server)?.push(`traced ${error.message}`)
const conflict = (fields = {}) => Object.assign(new Error('Taken'), { statusCode: 409, ...fields })

/**
 * `before` is what happens first on each request. Natively the handler calls it; on Flight the route that passes does,
 * so that what it leaves with a plugin must outlast the pass.
 */
async function observe(t, way, { plugins, routes, before, visit }: any) {
  const app = way === 'natively' ? server(t) : await build(t)
  const seen: string[] = []
  traced.set(app.server, seen)
  const extra = await plugins?.(app, seen)
  for (const stage of STAGES) app.addHook(stage, async () => void seen.push(stage))
  app.addHook('onError', async (_request, _reply, error) => void seen.push(`error ${error.message}`))

  const passes = way.includes('pass')
  if (passes) app.flight.route('/*', (ctx) => (before?.(ctx.req), true))
  const declare = async (scope) => {
    for (const [method, url, options, handler] of routes(scope)) {
      const run = (request, reply) => (passes || before?.(request), handler(request, reply))
      if (way === 'natively') scope.route({ method, url, ...options, handler: run })
      else scope.flight.route(`${method} ${url}`, options, (ctx) => run(ctx.req, ctx.reply))
    }
  }
  await (way.includes('scope') ? app.register(declare) : declare(app))

  const origin = await listen(app)
  async function get(path, init = {}) {
    const response = await fetch(origin + path, init)
    const body = await response.text()
    await until(() => seen.includes('onResponse'))
    await tick()
    const headers = Object.fromEntries(HEADERS.map((name) => [name, response.headers.get(name)]))
    const cookies = response.headers.getSetCookie().map((line) => line.split(';')[0])
    const answer = { path, status: response.status, headers, body, cookies: cookies.length, seen: seen.splice(0) }
    return Object.defineProperty(answer, 'cookie', { value: cookies.join('; ') })
  }
  const answers = await visit(get, { origin, extra })
  await app.close()
  return answers
}

/** A hook ahead of the handler may run again for the second route, as the manual says. Any other runs as often as natively. */
function withoutRepeats(answers) {
  const isRepeat = (stage, index, seen) => STAGES.slice(0, 4).includes(stage) && seen.indexOf(stage) < index
  return answers.map((one) =>
    one.seen ? { ...one, seen: one.seen.filter((...args: [any, any, any]) => !isRepeat(...args)) } : one,
  )
}

/** @param expected Pins the native answers, so that two servers cannot agree on a mistake in the test. */
function parity(name, expected, scenario) {
  t.test(name, async (t) => {
    const { error: channel } = tracingChannel('fastify.request.handler')
    if (scenario.traced) channel.subscribe(onTracedError)
    t.teardown(() => channel.unsubscribe(onTracedError))
    const native = await observe(t, 'natively', scenario)
    t.match(native, expected, 'natively')
    for (const way of WAYS) {
      const answers = await observe(t, way, scenario)
      const repeats = way !== 'directly' && scenario.repeatsHooks
      t.strictSame(repeats ? withoutRepeats(answers) : answers, native, way)
    }
  })
}

const inTurn =
  (...requests) =>
  async (get) => {
    const answers: unknown[] = []
    for (const request of requests) answers.push(await get(...[request].flat()))
    return answers
  }

parity(
  'values of each kind, and what preSerialization sees of them',
  [{ body: '{"seen":7}' }, { body: '{"seen":null}' }],
  {
    plugins: (app) => app.addHook('preSerialization', async (_request, _reply, seen) => ({ seen })),
    routes: () => [
      ...Object.entries({ number: 7, null: null, false: false, text: 'a', list: [1], bytes: Buffer.from('a') }).map(
        ([name, value]) => ['GET', `/${name}`, {}, () => value],
      ),
      ['GET', '/error', {}, () => Promise.reject(conflict())],
    ],
    visit: inTurn('/number', '/null', '/false', '/text', '/list', '/bytes', '/error'),
  },
)

const withField = {
  type: 'object',
  required: ['field'],
  properties: { message: { type: 'string' }, field: { type: 'string' } },
}
parity(
  "errors, as a transaction's wrapper, the diagnostics channel and a response schema see them",
  [
    { status: 200, seen: { 4: 'commit' } },
    { status: 409, seen: { 4: 'rollback', 5: 'traced Taken' } },
    {},
    { body: '{"field":"email","message":"Taken"}' },
  ],
  {
    traced: true,
    plugins(app, seen) {
      app.addHook('onRoute', (route) => {
        const { handler } = route
        if (route.url === '/*') return
        route.handler = async function (request, reply) {
          try {
            const result = await handler.call(this, request, reply)
            await tick()
            seen.push('commit')
            if (request.url === '/late') throw conflict()
            return { committed: result }
          } catch (error) {
            seen.push('rollback')
            throw error
          }
        }
      })
    },
    routes: () => [
      ['GET', '/fine', {}, () => ({ a: 1 })],
      ['GET', '/async', {}, () => Promise.reject(conflict())],
      ['GET', '/returned', {}, async () => Promise.reject(await tick(conflict({ code: 'TAKEN' })))],
      [
        'GET',
        '/field',
        { schema: { response: { '4xx': withField } } },
        () => Promise.reject(conflict({ field: 'email', sql: 'x' })),
      ],
      ['GET', '/late', {}, () => 'never sent'],
    ],
    visit: inTurn('/fine', '/async', '/returned', '/field', '/late'),
  },
)

parity('a response on reply.raw', [{ body: 'ab', headers: { 'x-raw': 'yes' } }], {
  routes: () => [
    [
      'GET',
      '/raw',
      {},
      (_, { raw }) => void (raw.writeHead(200, { 'x-raw': 'yes' }).write('a'), setTimeout(() => raw.end('b'), 10)),
    ],
  ],
  visit: inTurn('/raw'),
})

parity('@fastify/sse', [{ body: 'data: 1\n\ndata: 2\n\n' }, { body: 'data: 3\n\n' }, { status: 406 }], {
  plugins: (app) => app.register(sse),
  routes: () => [
    [
      'GET',
      '/events',
      { sse: true },
      async (_, reply) => {
        for (const data of [1, 2]) await reply.sse.send({ data: await tick(data) })
      },
    ],
    [
      'GET',
      '/kept',
      { sse: 'only' },
      async (_, { sse }) => (sse.keepAlive(), await sse.send({ data: 3 }), void setTimeout(() => sse.close(), 10)),
    ],
  ],
  visit: inTurn(
    ['/events', { headers: { accept: 'text/event-stream' } }],
    ['/kept', { headers: { accept: 'text/event-stream' } }],
    ['/kept', { headers: { accept: 'image/png' } }],
  ),
})

parity('@fastify/websocket', ['hello kim', 401, 'closed', { body: 'page' }], {
  plugins: (app) => app.register(websocket),
  routes: () => {
    const onRequest = async (request, reply) => (request.headers.user ? undefined : reply.code(401).send())
    const wsHandler = (socket, request) => socket.send(`hello ${request.headers.user}`)
    return [
      ['GET', '/feed', { onRequest, wsHandler }, () => 'page'],
      ['GET', '/plain', {}, () => 'page'],
    ]
  },
  async visit(get, { origin }) {
    const headers = { user: 'kim' }
    const sockets = [
      await connectTo(origin, '/feed', headers),
      await connectTo(origin, '/feed'),
      await connectTo(origin, '/plain'),
    ]
    const { status, body } = await get('/feed', { headers })
    return [...sockets, { status, body }]
  },
})

parity('@fastify/auth', [{ status: 401 }, { body: 'private' }], {
  repeatsHooks: true,
  plugins: (app) => app.register(auth),
  routes: (scope) => {
    const byKey = (request, _reply, done) => done(request.headers.key ? undefined : new Error('No key'))
    return [
      [
        'GET',
        '/admin',
        { preHandler: scope.auth([async () => Promise.reject(new Error('No')), byKey]) },
        () => 'private',
      ],
    ]
  },
  visit: inTurn('/admin', ['/admin', { headers: { key: '1' } }]),
})

const counting = {
  repeatsHooks: true,
  before: ({ session }) => session.set('visits', (session.get('visits') ?? 0) + 1),
  routes: () => [
    [
      'GET',
      '/visits',
      { schema: { querystring: { type: 'object' } }, config: { own: true } },
      ({ session }) => [session.get('visits')],
    ],
  ],
  async visit(get) {
    const first = await get('/visits')
    return [first, await get('/visits', { headers: { cookie: first.cookie } })]
  },
}
const SESSIONS = {
  '@fastify/session': (app) =>
    app.register(cookie).register(session, { secret: 's'.repeat(32), cookie: { secure: false } }),
  '@fastify/secure-session': (app) => app.register(secureSession, { key: Buffer.alloc(32, 1) }),
}
for (const [name, plugins] of Object.entries(SESSIONS)) {
  parity(name, [{ body: '[1]', cookies: 1 }, { body: '[2]' }], { ...counting, plugins })
  parity(`${name}, behind a hook that decides by the route`, [{ body: '[1]' }, { body: '[2]' }], {
    ...counting,
    plugins: (app) =>
      plugins(app.addHook('onRequest', async (request) => void JSON.stringify(request.routeOptions.config.own))),
  })
}

parity('@fastify/request-context', [{ body: 'fr' }], {
  repeatsHooks: true,
  plugins: (app) => app.register(requestContext),
  before: (request) => request.requestContext.set('locale', 'fr'),
  routes: () => [['GET', '/', { onRequest: async () => {} }, (request) => request.requestContext.get('locale')]],
  visit: inTurn('/'),
})

for (const global of [true, false]) {
  parity(`fastify-raw-body (global: ${global})`, [{ body: '["{ \\"a\\": 1 }",{"a":1}]' }], {
    plugins: (app) => app.register(rawBody, { global }),
    repeatsHooks: true,
    routes: () => [['POST', '/hook', { config: { rawBody: true } }, (request) => [request.rawBody, request.body]]],
    visit: inTurn(['/hook', { method: 'POST', headers: JSON_TYPE, body: '{ "a": 1 }' }]),
  })
}

parity(
  '@fastify/accepts-serializer',
  [{ body: 'a|b', headers: { 'content-type': 'text/csv' } }, { body: '["a","b"]' }],
  {
    plugins: (app) =>
      app.register(acceptsSerializer, {
        serializers: [{ regex: /^text\/csv$/, serializer: (rows) => rows.join('|') }],
      }),
    routes: () => [['GET', '/rows', {}, () => ['a', 'b']]],
    visit: inTurn(
      ['/rows', { headers: { accept: 'text/csv' } }],
      ['/rows', { headers: { accept: 'application/json' } }],
    ),
  },
)

parity('@fastify/etag', [{ status: 200 }, { status: 304 }], {
  plugins: (app) => app.register(etag),
  routes: () => [['GET', '/', {}, () => ({ a: 1 })]],
  async visit(get) {
    const first = await get('/')
    return [first, await get('/', { headers: { 'if-none-match': first.headers.etag, 'cache-control': 'max-age=0' } })]
  },
})

parity('@fastify/compress', [{ headers: { 'content-encoding': 'gzip' }, body: /^\["x{2000}"\]$/ }, { status: 400 }], {
  plugins: (app) => app.register(compress),
  routes: () => [['POST', '/echo', {}, (request) => request.body]],
  async visit(get) {
    const headers = { ...JSON_TYPE, 'content-encoding': 'gzip', 'accept-encoding': 'gzip' }
    const whole = await get('/echo', { method: 'POST', headers, body: gzipSync(JSON.stringify(['x'.repeat(2000)])) })
    return [whole, { status: (await get('/echo', { method: 'POST', headers, body: 'not gzip' })).status }]
  },
})

parity(
  '@fastify/otel',
  [{ status: 200 }, { status: 409 }, ['handler /fine 0', 'request /fine 0', 'handler /bad 2', 'request /bad 2']],
  {
    repeatsHooks: true,
    async plugins(app) {
      const exporter = new InMemorySpanExporter()
      const instrumentation = new otel.FastifyOtelInstrumentation()
      instrumentation.setTracerProvider(new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }))
      await app.register(instrumentation.plugin())
      return exporter
    },
    routes: () => [
      ['GET', '/fine', {}, () => 'fine'],
      ['GET', '/bad', {}, () => Promise.reject(conflict())],
    ],
    async visit(get, { extra: exporter }) {
      const answers = [await get('/fine'), await get('/bad')]
      const spans = exporter.getFinishedSpans()
      const ended = new Set(spans.map((span) => span.spanContext().spanId))
      const orphans = spans.filter(({ parentSpanContext: parent }) => parent && !ended.has(parent.spanId))
      // The route that passed has spans of its own.
      const own = spans.filter(
        ({ name, attributes }) => /^(?:request|handler)/.test(name) && attributes['http.route'] !== '/*',
      )
      const lines = own.map(
        ({ name, attributes, status }) => `${name.split(' ')[0]} ${attributes['http.route']} ${status.code}`,
      )
      return [...answers, lines, orphans.length]
    },
  },
)
