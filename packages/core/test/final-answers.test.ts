import { execFile } from 'node:child_process'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import t from 'tap'
import { ask, build, errors, warnings } from './support/app.ts'

const BROWSER = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' }

const ANSWERS = {
  redirect: [303, (ctx) => ctx.redirect('/login')],
  notFound: [404, (ctx) => ctx.notFound()],
  methodNotFound: [405, (ctx) => ctx.methodNotFound()],
  error: [500, (ctx) => ctx.error(new Error('No entry'))],
} as const

const SEQUELS = {
  write: (ctx) => void ctx.write('secret'),
  'response.write': (ctx) => void ctx.response.write('secret', true),
  'response.clear': (ctx) => void ctx.response.clear(),
  json: (ctx) => void ctx.json({ note: 'secret' }),
  jsonp: (ctx) => void ctx.jsonp({ note: 'secret' }),
  download: (ctx) => ctx.download(fileURLToPath(import.meta.url)),
  halt: (ctx) => ctx.halt(200, 'secret'),
  jsonHalt: (ctx) => ctx.jsonHalt({ note: 'secret' }),
  pass: (ctx) => ctx.pass(),
  redirect: (ctx) => ctx.redirect('/secret', 302),
  'reply.send': (ctx) => ctx.reply.send('secret'),
  'an awaited reply.send': async (ctx) => {
    await ctx.reply.send('secret')
  },
  'a returned reply': (ctx) => ctx.reply,
  'a mapped method that writes': (ctx) => ctx.showSecret(),
  'returned text': () => 'secret',
  'returned data': () => ({ note: 'secret' }),
  'a returned stream': () => Readable.from(['secret']),
  'a returned true': () => true,
}

const SETUPS = {
  'built in': () => {},
  'mapped and slow': (flight) => {
    for (const name of Object.keys(ANSWERS))
      flight.map(name, async function (this: any, ...args) {
        await sleep(1)
        return this[`_${name}`](...args)
      })
  },
  'with a slow onError': (flight) =>
    flight.onError(async (ctx) => {
      await sleep(1)
      ctx.write('Our own page')
    }),
}

for (const [setup, prepare] of Object.entries(SETUPS))
  t.test(`nothing that a handler does after a final answer changes it (${setup})`, async (t) => {
    const app = await build(t)
    prepare(app.flight)
    app.flight.map('showSecret', function (this: any) {
      this.write('secret')
    })
    let handler
    app.flight.get('/', (ctx) => handler(ctx))
    app.flight.get('/', () => 'the next secret')
    async function answerOf(code, headers) {
      handler = code
      const response = await app.inject({ url: '/?jsonp=f', headers })
      return [response.statusCode, response.headers.location, response.headers['content-type'], response.body]
    }

    for (const [name, [status, answer]] of Object.entries(ANSWERS))
      for (const headers of [{}, BROWSER]) {
        const alone = await answerOf((ctx) => void answer(ctx), headers)
        t.equal(alone[0], status)
        if (setup.includes('onError') && name !== 'redirect') t.equal(alone[3], 'Our own page')
        const changed: string[] = []
        for (const [sequel, goOn] of Object.entries(SEQUELS)) {
          const atOnce = await answerOf((ctx) => (answer(ctx), goOn(ctx)), headers)
          const later = await answerOf(async (ctx) => (await answer(ctx), await sleep(1), goOn(ctx)), headers)
          for (const got of [atOnce, later])
            if (String(got) !== String(alone)) changed.push(`${sequel}: ${String(got)}`)
        }
        t.same(changed, [], name)
      }
  })

t.test('after a final answer, headers and cookies can still be set', async (t) => {
  for (const [name, [status, answer]] of Object.entries(ANSWERS)) {
    const app = await build(t)
    app.flight.get('/', (ctx) => {
      answer(ctx)
      ctx.response.header('X-Reason', 'guard').cookie('next', '/edit')
    })
    const { statusCode, headers } = await app.inject('/')
    t.same([statusCode, headers['x-reason'], headers['set-cookie']], [status, 'guard', 'next=%2Fedit; Path=/'], name)
  }
})

t.test('an after can change a final answer', async (t) => {
  for (const [name, [, answer]] of Object.entries(ANSWERS)) {
    const app = await build(t)
    const after = (ctx) => ctx.json({ was: ctx.response.status() }, 200)
    app.flight.get('/', { middleware: { after } }, (ctx) => (answer(ctx), 'secret'))
    t.equal(await ask(app, 'GET /'), `200 {"was":${ANSWERS[name][0]}}`, name)
  }
})

t.test('a final answer in a before or a filter is final there too', async (t) => {
  const guard = (ctx) => {
    ctx.redirect('/login')
    ctx.write('secret')
  }
  const guarded = await build(t)
  guarded.flight.get('/', { middleware: guard }, () => 'secret')
  t.equal(await ask(guarded, 'GET /'), '303')

  const filtered = await build(t)
  filtered.flight.before('start', ({ ctx }) => guard(ctx))
  filtered.flight.get('/', () => 'secret')
  t.equal(await ask(filtered, 'GET /'), '303')
})

t.test('an Error that a before returns is thrown', async (t) => {
  const refusal = () => Object.assign(new RangeError('Log in'), { statusCode: 401 })
  class Guard {
    before = refusal
  }
  for (const middleware of [refusal, async () => refusal(), { before: refusal }, Guard]) {
    const app = await build(t)
    app.flight.onError(RangeError, (_, error) => error.message)
    app.flight.get('/', { middleware: [middleware, () => t.fail('a later before ran')] }, () => 'secret')
    t.equal(await ask(app, 'GET /'), '401 Log in')
  }
})

t.test('a backslash in a redirect is encoded, since a browser would read it as a slash', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.redirect(ctx.request.query.to))
  const targets = {
    '/\\other.example': '/%5Cother.example',
    '\\\\other.example': '%5C%5Cother.example',
    '\\/other.example/a': '%5C/other.example/a',
    '/\t\\other.example': '/%09%5Cother.example',
  }
  for (const [to, expected] of Object.entries(targets)) {
    const { location } = (await app.inject({ url: '/', query: { to } })).headers
    t.equal(new URL(to, 'https://shop.example').host, 'other.example', 'as it is, it leaves the site')
    t.same([location, new URL(String(location), 'https://shop.example').host], [expected, 'shop.example'])
  }
})

t.test("a 500 drops the page's caching headers, and keeps those that forbid caching", async (t) => {
  const app = await build(t)
  let prepare
  app.flight.get('/thrown', (ctx) => {
    prepare(ctx)
    throw new Error('Away')
  })
  app.flight.get('/called', (ctx) => (prepare(ctx), ctx.error(new Error('Away'))))
  const names = ['cache-control', 'cdn-cache-control', 'surrogate-control', 'expires', 'etag', 'last-modified']
  for (const url of ['/thrown', '/called']) {
    async function kept(code) {
      prepare = code
      const { statusCode, headers } = await app.inject(url)
      t.equal(statusCode, 500)
      return names.filter((name) => name in headers)
    }
    t.same(await kept((ctx) => (ctx.response.cache('+1 hour'), ctx.etag('v1'), ctx.lastModified(1e9))), [])
    for (const value of ['s-maxage=3600', 'public', 'private, Max-Age=60', 'immutable', 'stale-if-error=60'])
      t.same(await kept((ctx) => names.slice(0, 3).map((name) => ctx.response.header(name, value))), [], value)
    t.same(await kept((ctx) => ctx.response.header('Cache-Control', 'no-store')), ['cache-control'])
    t.same(await kept((ctx) => ctx.response.cache(false)), ['cache-control'], 'cache(false)')
  }
})

t.test('a browser gets our page for an unknown URL, unless the host has a handler', async (t) => {
  const app = await build(t)
  app.flight.get('/gone', (ctx) => ctx.notFound())
  await app.register(async (scope) => scope.setNotFoundHandler((_, reply) => reply.code(404).send('of the host')), {
    prefix: '/admin',
  })
  for (const url of ['/unknown', '/gone', '/<script>alert(1)</script>']) {
    const { statusCode, headers, body } = await app.inject({ url, headers: BROWSER })
    t.same([statusCode, headers['content-type']], [404, 'text/html; charset=utf-8'])
    t.match(body, '<h1>404 Not Found</h1>')
    t.notMatch(body, '<script>')
  }
  t.equal((await app.inject('/unknown')).json().message, 'Route GET:/unknown not found')
  t.equal(await ask(app, 'GET /admin/unknown', { headers: BROWSER }), '404 of the host')

  const hosted = await build(t)
  hosted.setNotFoundHandler((_, reply) => reply.send('the single page'))
  t.equal(await ask(hosted, 'GET /unknown', { headers: BROWSER }), '200 the single page')
})

t.test("a parameter in Fastify's spelling gets a warning that names ours", async (t) => {
  const app = await build(t)
  for (const pattern of ['/users/:id', '/teams/@team/:member/edit', '/a/@id:[0-9]+', '/books:search', '/at/12:30'])
    app.flight.get(pattern, () => '')
  await app.ready()
  t.equal(warnings(app).length, 2)
  t.match(warnings(app), [/\/users\/:id.*write "@id"/, /:member.*write "@member"/])
  t.same(errors(app), [])
})

t.test("without a logger, a 500's cause and our warnings go to standard error", async (t) => {
  const program = `
    import Fastify from 'fastify'
    import flight from '@fastify-flight/core'
    const servers = {
      bare: [{}, {}],
      quiet: [{}, { logErrors: false }],
      logged: [{ logger: { stream: { write() {} } } }, {}],
      silenced: [{ logger: { level: 'silent' } }, {}],
    }
    for (const [name, [serverOptions, options]] of Object.entries(servers)) {
      const app = Fastify(serverOptions)
      await app.register(flight, options)
      app.flight.get('/' + name + '/:id', () => '')
      app.flight.get('/fault', () => { throw new Error('The ' + name + ' shelf is empty') })
      app.flight.get('/refusal', (ctx) => ctx.fail(403, 'Members only'))
      console.log((await app.inject('/fault?token=hunter2')).body)
      await app.inject('/refusal')
    }`
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], {
    cwd: import.meta.dirname,
    env: { ...process.env, NODE_OPTIONS: '' },
  })
  t.match(stderr, /fastify-flight: .*\/bare\/:id.*"@id"/)
  t.match(stderr, /GET \/fault failed: Error: The bare shelf is empty\n\s+at /)
  t.notMatch(stderr, /quiet|logged|silenced|Members only|hunter2/)
  t.notMatch(stdout, /shelf/, 'the client is not told')
})
