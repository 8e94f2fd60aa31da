import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import cookie from '@fastify/cookie'
import fastifyMultipart from '@fastify/multipart'
import replyFrom from '@fastify/reply-from'
import t from 'tap'
import { ask, build, listen, server } from './support/app.ts'
import { multipart, MULTIPART } from './support/wire.ts'

const FORM = 'application/x-www-form-urlencoded'
const JSON_TYPE = 'application/json'

/** What may stand in front of a route, and passes to it. */
const FRONTS = {
  nothing: () => {},
  'a catch-all': ({ flight }) => flight.route('*', () => true),
  'a catch-all and a preParsing hook': (app) => {
    app.addHook('preParsing', async (request, _, payload) => (request.routeOptions.url ? payload : undefined))
    app.flight.route('*', () => true)
  },
  "a route that also has bodyParser: 'fastify'": ({ flight }) =>
    flight.route('/theirs', { bodyParser: 'fastify' }, () => true),
  'two catch-alls, one asynchronous': ({ flight }) => {
    flight.route('*', async () => true)
    flight.route('/*', (ctx) => ctx.pass())
  },
}

async function post(url, type, body) {
  const response = await fetch(url, { method: 'POST', body, headers: type ? { 'content-type': type } : {} })
  return `${response.status} ${await response.text()}`
}

for (const [front, declareFront] of Object.entries(FRONTS)) {
  t.test(`bodyParser: 'fastify' gives request.file() the upload, behind ${front}`, async (t) => {
    const app = await build(t)
    await app.register(fastifyMultipart, { limits: { fileSize: 2_000_000 } })
    async function describe(request) {
      const file = await request.file()
      return [file.filename, file.fields.title.value, (await file.toBuffer()).length]
    }
    declareFront(app)
    app.post('/native', describe)
    app.flight.post('/theirs', { bodyParser: 'fastify' }, (ctx) => describe(ctx.req))
    // With a PUT beside it, the start of each form is searched for _method.
    app.flight.put('/theirs', () => 'updated')
    app.flight.post('/ours', (ctx) => [ctx.request.getFile('f')!.size])
    const origin = await listen(app)
    const send = (path, size) =>
      post(origin + path, MULTIPART, multipart(['title', 'T'], ['f', 'x'.repeat(size), 'a.txt']))
    for (const size of [3, 1_500_000]) {
      t.equal(await send('/theirs', size), `200 ["a.txt","T",${size}]`)
      t.equal(await send('/ours', size), `200 [${size}]`)
    }
    t.match([await send('/theirs', 2_000_001), await send('/native', 2_000_001)], [/^413 /, /^413 /])
  })

  t.test(`bodyParser: 'fastify' lets reply.from forward what a native route does, behind ${front}`, async (t) => {
    const upstream = server(t)
    upstream.removeAllContentTypeParsers()
    upstream.addContentTypeParser('*', (_, payload) => text(payload))
    upstream.post('/echo', ({ headers, body }) => [headers['content-type'], body])
    const app = await build(t)
    await app.register(replyFrom, { base: await listen(upstream) })
    app.addContentTypeParser([FORM, 'multipart/form-data', 'image/png'], (_, payload, done) => done(null, payload))
    declareFront(app)
    app.post('/native', (_, reply) => reply.from('/echo'))
    app.flight.post('/theirs', { bodyParser: 'fastify' }, (ctx) => ctx.reply.from('/echo'))
    const origin = await listen(app)
    const bodies = [
      [undefined, undefined],
      [JSON_TYPE, '{"a":[1]}'],
      ['text/plain', 'plain'],
      [FORM, 'a=1&a=2&b[c]=3'],
      [MULTIPART, multipart(['f', 'bytes', 'a.txt'])],
      ['image/png', 'x'.repeat(100_000)],
    ]
    for (const [type, body] of bodies) {
      const native = await post(`${origin}/native`, type, body)
      t.match(native, /^200 /)
      t.equal(await post(`${origin}/theirs`, type, body), native, String(type))
    }
  })

  t.test(`bodyParser: 'fastify' uses a JSON parser of the host's own, behind ${front}`, async (t) => {
    const app = await build(t)
    app.addContentTypeParser(JSON_TYPE, { parseAs: 'string' }, async (_, body) => ({ raw: body }))
    declareFront(app)
    app.post('/native', (request) => [request.body])
    app.flight.post('/theirs', { bodyParser: 'fastify' }, (ctx) => [ctx.req.body])
    app.flight.post('/ours', (ctx) => [ctx.req.body])
    const origin = await listen(app)
    for (const body of ['{"id": 9007199254740993}', '{"a":1}\n{"a":2}', ''])
      t.equal(await post(`${origin}/theirs`, JSON_TYPE, body), await post(`${origin}/native`, JSON_TYPE, body), body)
    t.match(await post(`${origin}/theirs`, FORM, 'a=1'), /^415 /)
    t.equal(await post(`${origin}/ours`, JSON_TYPE, '{"a": 1}'), '200 [{"a":1}]')
  })

  t.test(`a route's limits hold for that route alone, behind ${front}`, async (t) => {
    const app = await build(t, { limits: { fileSize: 100, files: 2, uploadSize: 150, fields: 3, depth: 2 } })
    declareFront(app)
    const wide = { fileSize: 1000, files: 4, uploadSize: 1500, fields: 6, depth: 4 }
    app.flight.post('/wide', { limits: wide }, () => 'taken')
    app.flight.post('/narrow', { limits: { fileSize: 10, files: 1, fields: 1 } }, () => 'taken')
    app.flight.post('/usual', () => 'taken')
    const origin = await listen(app)
    const files = (...sizes) => [MULTIPART, multipart(...sizes.map((size) => ['f[]', 'x'.repeat(size), 'a']))]
    const cases: any[] = [
      ['a small file', files(10), [200, 200, 200]],
      ['a file of 11 bytes', files(11), [413, 200, 200]],
      ['a file of 1000 bytes', files(1000), [413, 413, 200]],
      ['a file of 1001 bytes', files(1001), [413, 413, 413]],
      ['four files', files(1, 1, 1, 1), [413, 413, 200]],
      ['five files', files(1, 1, 1, 1, 1), [413, 413, 413]],
      ['200 bytes in all', files(100, 100), [413, 413, 200]],
      ['two fields', [FORM, 'a=1&b=2'], [400, 200, 200]],
      ['five fields', [FORM, 'a=1&b=2&c=3&d=4&e=5'], [400, 400, 200]],
      ['five parts', [MULTIPART, multipart(...['a', 'b', 'c', 'd', 'e'].map((name) => [name, '1']))], [400, 400, 200]],
      ['a deep field', [FORM, 'a[b][c][d]=1'], [400, 400, 200]],
    ]
    for (const [name, [type, body], expected] of cases) {
      const statuses: number[] = []
      for (const path of ['/narrow', '/usual', '/wide']) statuses.push(parseInt(await post(origin + path, type, body)))
      t.same(statuses, expected, name)
    }
  })
}

t.test("a catch-all never gets a body that only a later route's limits allow", async (t) => {
  const app = await build(t, { limits: { fileSize: 10 } }, { bodyLimit: 100 })
  const seen: unknown[] = []
  const fronts = {
    passes: () => true,
    answers: () => 'from the catch-all',
    halts: (ctx) => ctx.halt(200, 'from the catch-all'),
    data: (ctx) => seen.push(ctx.request.data) > 0,
    body: (ctx) => seen.push(ctx.req.body) > 0,
    raw: (ctx) => seen.push(ctx.request.getRawBody()) > 0,
    files: (ctx) => seen.push(ctx.request.files) > 0,
  }
  app.flight.route('*', (ctx) => fronts[ctx.request.query.front](ctx))
  app.flight.post('/', { bodyLimit: 1000, limits: { fileSize: 1000 } }, ({ request }) => [
    request.getFile('f')?.size ?? request.data.text.length,
  ])
  const origin = await listen(app)
  const long = 'x'.repeat(500)
  for (const [type, body] of [
    [JSON_TYPE, JSON.stringify({ text: long })],
    [MULTIPART, multipart(['f', long, 'a'])],
  ])
    for (const front of Object.keys(fronts))
      t.match(await post(`${origin}/?front=${front}`, type, body), front === 'passes' ? '200 [500]' : /^413 /, front)
  t.same(seen, [])
})

t.test('a wrong bodyParser or limit is refused when the route is declared', async (t) => {
  const { flight } = await build(t)
  t.throws(() => flight.post('/', { bodyParser: 'host' }, () => ''), /bodyParser/)
  t.throws(() => flight.post('/', { limits: { filesize: 1 } }, () => ''), /filesize/)
  t.throws(() => flight.post('/', { limits: { files: -1 } }, () => ''), /limits\.files/)
})

t.test('cookie and clearCookie chain, and work with or without the cookie plugin', async (t) => {
  for (const withPlugin of [false, true]) {
    const app = await build(t)
    if (withPlugin) await app.register(cookie)
    app.flight.get('/set', (ctx) => {
      ctx.reply.raw.setHeader('set-cookie', 'raw=1')
      if (withPlugin) ctx.reply.setCookie('plugin', '1')
      ctx.response
        .cookie('name', 'Zoë; Path=/admin\r\n')
        .cookie('id', '7', { path: '/shop', maxAge: 60, httpOnly: true, secure: true, sameSite: 'lax' })
        .clearCookie('old')
        .clearCookie('older', { path: '/shop', maxAge: 60 })
    })
    app.flight.get('/get', (ctx) => ctx.request.cookies.name)
    const sent = [(await app.inject('/set')).headers['set-cookie']].flat() as string[]
    t.same(sent.slice(0, 5), [
      'raw=1',
      'name=Zo%C3%AB%3B%20Path%3D%2Fadmin%0D%0A; Path=/',
      'id=7; Max-Age=60; Path=/shop; HttpOnly; Secure; SameSite=Lax',
      'old=; Max-Age=0; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT',
      'older=; Max-Age=0; Path=/shop; Expires=Thu, 01 Jan 1970 00:00:00 GMT',
    ])
    t.match(sent.slice(5).join(), withPlugin ? /^plugin=1/ : /^$/)
    t.equal(
      (await app.inject({ url: '/get', headers: { cookie: sent[1]!.split(';')[0] } })).body,
      'Zoë; Path=/admin\r\n',
    )
  }
})

t.test('a cookie that cannot be sent is refused', async (t) => {
  const app = await build(t)
  app.flight.get('/', ({ response }) => {
    t.throws(() => response.cookie('a b', '1'), /name/)
    t.throws(() => response.cookie('a', undefined), /value/)
    t.throws(() => response.cookie('a', '1', { path: '/; Domain=other.example' }), /path/)
    t.throws(() => response.cookie('a', '1', { signed: true }), /signed/)
  })
  t.match(await app.inject('/'), { statusCode: 200, headers: { 'set-cookie': undefined } })
})

t.test("a group's onError is for its own routes, and comes ahead of the engine's", async (t) => {
  const app = await build(t)
  const fails = (error) => () => {
    throw error
  }
  app.flight.onError(RangeError, () => 'engine: range')
  app.flight.onError(() => 'engine')
  app.flight.group('/api', (api) => {
    api.get('/early', fails(new RangeError()))
    api.onError(RangeError, () => 'api: range')
    api.onError([400, 404], (ctx) => `api: ${ctx.response.status()}`)
    api.get('/other', fails(new Error()))
    api.get('/missing', (ctx) => ctx.notFound())
    api.get('/guarded', { middleware: fails(new RangeError()) }, () => '')
    api.post('/json', () => '')
    api.get('/passes', () => true)
    api.group('/v2', (v2) => {
      v2.onError(TypeError, async () => 'v2: type')
      v2.get('/type', fails(new TypeError()))
      v2.get('/range', fails(new RangeError()))
    })
  })
  app.flight.group('/all', (all) => {
    all.onError(() => 'all')
    all.get('/range', fails(new RangeError()))
  })
  app.flight.get('/api/passes', fails(new RangeError()))
  const expected = {
    '/api/early': '500 api: range',
    '/api/other': '500 engine',
    '/api/missing': '404 api: 404',
    '/api/guarded': '500 api: range',
    '/api/v2/type': '500 v2: type',
    '/api/v2/range': '500 api: range',
    '/all/range': '500 all',
    '/api/passes': '500 engine: range',
    '/unknown': '404 engine',
  }
  for (const [url, answer] of Object.entries(expected)) t.equal(await ask(app, `GET ${url}`), answer, url)
  t.equal(await ask(app, 'POST /api/json', { payload: '{', headers: { 'content-type': JSON_TYPE } }), '400 api: 400')
})

t.test('an action of a resource has route options of its own', async (t) => {
  const app = await build(t)
  const mark = (word) => (ctx) => void ctx.write(`${word} `)
  const posts = { index: () => 'list', store: () => 'stored', destroy: () => 'gone' }
  const store = { schema: { body: { type: 'object', required: ['title'] } }, middleware: mark('own') }
  app.flight.resource('/posts', posts, { middleware: mark('all'), actions: { store, destroy: { alias: 'drop' } } })
  t.throws(() => app.flight.resource('/a', posts, { actions: { save: {} } }), /save/)
  t.throws(() => app.flight.resource('/b', posts, { actions: { update: {} } }), /update/)
  t.equal(await ask(app, 'GET /posts'), '200 all list')
  t.equal(await ask(app, 'POST /posts', { payload: { title: 'T' } }), '200 all own stored')
  t.match(await ask(app, 'POST /posts', { payload: {} }), /^400 .*title/)
  t.same([app.flight.getUrl('posts.store'), app.flight.getUrl('drop', { id: 7 })], ['/posts', '/posts/7'])
})

t.test('a resource has the actions that are functions, wherever its class keeps them', async (t) => {
  const app = await build(t)
  class Base {
    show = (_, id) => `post ${id}`
  }
  class Posts extends Base {
    store = new Map()
    constructor() {
      super()
      Object.assign(this, { destroy: () => 'gone' })
    }
    index() {
      return 'update = edit = create ='
    }
  }
  app.flight.resource('/posts', Posts)
  const requests = ['GET /posts', 'GET /posts/7', 'DELETE /posts/7', 'POST /posts', 'PUT /posts/7', 'GET /posts/7/edit']
  const statuses = await Promise.all(requests.map(async (request) => parseInt(await ask(app, request))))
  t.same(statuses, [200, 200, 200, 405, 405, 404])
})

t.test('getUrl adds an encoded query, which a route reads back', async (t) => {
  const app = await build(t)
  const query = { q: 'a&b=c #d+é%', tags: ['x', 'y'], filter: { from: '1' } }
  app.flight.get('/find/@kind', { alias: 'find' }, (ctx) => ctx.request.query)
  app.flight.get('/link', (ctx) => ctx.getUrl('find', { kind: 'a b' }, { query: { page: 2, none: undefined } }))
  t.same((await app.inject(app.flight.getUrl('find', { kind: 'posts' }, { query }))).json(), query)
  t.equal(await ask(app, 'GET /link'), '200 /find/a%20b?page=2')
  t.equal(app.flight.getUrl('find', { kind: 'posts' }, { query: {} }), '/find/posts')
})

t.test('offEvent removes one listener, or all of an event', async (t) => {
  const { flight } = await build(t)
  const calls: string[] = []
  const audit = { note: () => calls.push('pair') }
  const first = () => (calls.push('first'), flight.offEvent('saved', first))
  for (const listener of [first, [audit, 'note'], () => calls.push('last')]) flight.onEvent('saved', listener)
  flight.onEvent('other', () => calls.push('other'))
  const heard = (name) => (flight.triggerEvent(name), calls.splice(0))
  t.same(heard('saved'), ['first', 'pair', 'last'], 'one that removes itself makes no other miss the event')
  flight.offEvent('saved', () => {})
  t.same(heard('saved'), ['pair', 'last'])
  flight.offEvent('saved', [audit, 'note'])
  t.same(heard('saved'), ['last'])
  flight.offEvent('saved')
  t.same([heard('saved'), heard('other')], [[], ['other']])
})

t.test('a class with a per-request lifetime gets ctx in its set-up', async (t) => {
  const app = await build(t)
  class Visitor {
    name = ''
  }
  const setUp = (visitor, ctx) => void (visitor.name = ctx.request.query.name)
  app.flight.register('visitor', Visitor, [], setUp, { lifetime: 'request' })
  app.flight.get('/', (ctx) => ctx.visitor().name)
  t.same(await Promise.all([ask(app, 'GET /?name=Ann'), ask(app, 'GET /?name=Bo')]), ['200 Ann', '200 Bo'])
})

t.test("route takes Flight's passRoute and alias", async (t) => {
  const app = await build(t)
  app.flight.route('/with/@id', (ctx, id, route) => [id, route === ctx.route, route.pattern], true, 'with')
  app.flight.get('/without/@id', (_, ...args) => args, false, 'without')
  app.flight.group('/group', (router) => router.post('/in', () => '', false, 'inner'))
  t.equal(await ask(app, 'GET /with/7'), '200 ["7",true,"/with/@id"]')
  t.equal(await ask(app, 'GET /without/7'), '200 ["7"]')
  t.same(
    ['with', 'without', 'inner'].map((alias) => app.flight.getUrl(alias, { id: 1 })),
    ['/with/1', '/without/1', '/group/in'],
  )
})

t.test("the response has Flight's write with overwrite, getHeaders and sent", async (t) => {
  const app = await build(t)
  app.flight.get('/response', (ctx) => ctx.response.write('old').write('new', true).write('!', false))
  app.flight.get('/helper', (ctx) => (ctx.write('old'), ctx.write('new', true)))
  app.flight.get('/headers', ({ response }) => {
    const headers = response.header('X-Mode', 'dark').getHeaders()
    return [headers['X-Mode'], headers['x-mode'], 'X-MODE' in headers, Object.keys(headers), response.sent()]
  })
  app.flight
    .get('/stream', async (ctx) => {
      await ctx.write(`${ctx.response.sent()} `)
      return Readable.from([String(ctx.response.sent())])
    })
    .stream()
  t.equal(await ask(app, 'GET /response'), '200 new!')
  t.equal(await ask(app, 'GET /helper'), '200 new')
  t.equal(await ask(app, 'GET /headers'), '200 ["dark","dark",true,["x-mode"],false]')
  t.equal(await ask(app, 'GET /stream'), '200 false true')
})

t.test("a request's header is found under its name in any letter case", async (t) => {
  const app = await build(t)
  app.flight.get('/', ({ request }) => [
    request.headers['Authorization'],
    request.getHeaders()['AUTHORIZATION'],
    request.header('Authorization'),
    request.header('X-Absent', 'otherwise'),
    Object.keys(request.headers).filter((name) => /authorization/i.test(name)),
  ])
  const response = await app.inject({ url: '/', headers: { Authorization: 'Bearer a' } })
  t.same(response.json(), ['Bearer a', 'Bearer a', 'Bearer a', 'otherwise', ['authorization']])
})

t.test('cache takes a span that starts with "now"', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.response.cache(ctx.request.query.until))
  for (const [until, age] of Object.entries({ 'now +60 seconds': 60, 'NOW + 1 hour': 3600, now: 0 }))
    t.equal((await app.inject({ url: '/', query: { until } })).headers['cache-control'], `max-age=${age}`)
})
