import { AsyncLocalStorage } from 'node:async_hooks'
import { EventEmitter, once } from 'node:events'
import { Readable } from 'node:stream'
import { setImmediate as tick } from 'node:timers/promises'
import t from 'tap'
import { html, type Handler } from '@fastify-flight/core'
import { ask, build, errors, listen } from './support/app.ts'

const TEXT = 'text/plain; charset=utf-8'
const HTML = 'text/html; charset=utf-8'
const JSON_TYPE = 'application/json; charset=utf-8'
const HIDDEN = '500 {"statusCode":500,"error":"Internal Server Error","message":"Internal Server Error"}'

const fail = (message, extra = {}) => {
  throw Object.assign(new Error(message), extra)
}

function swallow(action) {
  try {
    action()
  } catch {}
}

async function ticks(count) {
  for (let left = count; left > 0; left--) await tick()
}

/** A test that the handler gives this status, type and body, whether it is synchronous or not. */
function answers(name, handler: Handler, ...expected: [status: number, type: string | undefined, body: string]) {
  t.test(name, async (t) => {
    const app = await build(t)
    app.flight.get('/sync', handler)
    app.flight.get('/async', async (ctx) => handler(await tick(ctx)))
    for (const url of ['/sync', '/async']) {
      const { statusCode, headers, body } = await app.inject(url)
      t.strictSame([statusCode, headers['content-type'], body], expected, url)
    }
    t.strictSame(errors(app), [])
  })
}

// What a handler returns

answers('a returned object is JSON', () => ({ a: 1 }), 200, JSON_TYPE, '{"a":1}')
answers('a returned array replaces what was written', (ctx) => (ctx.write('x'), [1]), 200, JSON_TYPE, '[1]')
answers('a returned string is plain text', () => '<b>', 200, TEXT, '<b>')
answers('a string is escaped if only write made the body HTML', (ctx) => (ctx.write('<p>'), '<'), 200, HTML, '<p>&lt;')
answers(
  'a string is left alone under a type that was set',
  (ctx) => (ctx.response.header('Content-Type', HTML).write('<p>'), '<b>'),
  200,
  HTML,
  '<p><b>',
)
answers('an html template is added as HTML', (ctx) => (ctx.write('a'), html`<i>${'<'}</i>`), 200, HTML, 'a<i>&lt;</i>')
answers('a Buffer is sent as bytes', () => Buffer.from('ab'), 200, 'application/octet-stream', 'ab')
answers('a stream is piped', () => Readable.from(['a', 'b']), 200, undefined, 'ab')
answers(
  'a Response brings its status and headers',
  () => new Response('a', { status: 201, headers: { 'content-type': 'text/csv' } }),
  201,
  'text/csv',
  'a',
)
answers('with nothing returned or written, the body is empty', () => {}, 200, undefined, '')
answers('with nothing returned, what was written is sent', (ctx) => (ctx.write('a'), undefined), 200, HTML, 'a')
answers('ctx.response sends what was written', (ctx) => ctx.response.status(201).write('a'), 201, HTML, 'a')
answers('false is a value, and does not pass', () => false, 200, JSON_TYPE, 'false')
answers('a stray number does not replace what was written', (ctx) => (ctx.write('a'), 1), 200, HTML, 'a')
answers(
  'ctx.reply leaves the sending to the handler',
  (ctx) => (setImmediate(() => void ctx.reply.code(202).send('later')), ctx.reply),
  202,
  TEXT,
  'later',
)

t.test('true and ctx.pass() run the next route, and with none left the answer is 404', async (t) => {
  const app = await build(t)
  app.flight.get('/@any', (ctx) => (ctx.write('a'), true))
  app.flight.get('/@any', async (ctx) => (ctx.write('b'), ctx.pass()))
  app.flight.get('/last', () => 'c')
  t.equal(await ask(app, 'GET /last'), '200 abc')
  t.match(await ask(app, 'GET /other'), /^404 \{/)
})

t.test('returned data and every kind of json go through the response schema', async (t) => {
  const app = await build(t)
  const user = { id: 1, password: 'secret' }
  const schema = { response: { 200: { type: 'object', properties: { id: { type: 'integer' } } } } }
  const handlers: Handler[] = [
    () => user,
    (ctx) => ctx.json(user),
    (ctx) => ctx.json(user, 200, { pretty: true }),
    (ctx) => ctx.jsonHalt(user),
    (ctx) => ctx.halt(200, user),
  ]
  for (const [index, handler] of handlers.entries()) app.flight.get(`/${index}`, { schema }, handler)
  for (const index of handlers.keys()) t.strictSame((await app.inject(`/${index}`)).json(), { id: 1 })
})

// Helpers

answers(
  'write adds text, numbers, templates and bytes, unescaped',
  (ctx) => ['<a>', 1, html`${'&'}`, Buffer.from('é'), 'z'].forEach((part) => ctx.write(part)),
  200,
  HTML,
  '<a>1&amp;éz',
)
answers('json replaces the body', (ctx) => (ctx.write('x'), ctx.json({ a: 1 }, 201)), 201, JSON_TYPE, '{"a":1}')
answers('json encodes a string', (ctx) => ctx.json('a'), 200, JSON_TYPE, '"a"')
answers('json encodes null', (ctx) => ctx.json(null), 200, JSON_TYPE, 'null')
answers('json can indent', (ctx) => ctx.json([1], 200, { pretty: true }), 200, JSON_TYPE, '[\n    1\n]')
answers('json can take encoded text', (ctx) => ctx.json('[ 1 ]', 200, { encode: false }), 200, JSON_TYPE, '[ 1 ]')
answers(
  'JSON can be given another type afterwards',
  (ctx) => (ctx.json([1]), ctx.response.header('Content-Type', TEXT)),
  200,
  TEXT,
  '[1]',
)
answers('jsonHalt stops the handler', (ctx) => (ctx.jsonHalt([1], 400), fail('went on')), 400, JSON_TYPE, '[1]')
answers('halt drops the body', (ctx) => (ctx.write('x'), ctx.halt(), fail('went on')), 200, undefined, '')
answers("halt's message is sent as if returned", (ctx) => (ctx.write('x'), ctx.halt(403, '<b>')), 403, TEXT, '<b>')
answers('stop sends what was written', (ctx) => (ctx.write('a'), ctx.stop(202), fail('went on')), 202, HTML, 'a')
answers('clearBody keeps the status', (ctx) => ctx.response.status(201).write('a').clearBody(), 201, undefined, '')

t.test('the first halt, jsonHalt or stop is final even if it is swallowed, and keeps the headers', async (t) => {
  const app = await build(t)
  const first = {
    halt: (ctx) => ctx.halt(401, '[1]'),
    jsonHalt: (ctx) => ctx.jsonHalt([1], 401),
    stop: (ctx) => (ctx.write('[1]'), ctx.stop(401)),
  }
  app.flight.get('/@name/@end', (ctx, name, end) => {
    ctx.response.header('x-kept', 'yes')
    swallow(() => first[name](ctx))
    ctx.write('more')
    ctx.json('other', 200)
    ctx.response.status(200).header('x-kept', 'no').clear()
    void ctx.reply.code(200).send('direct')
    swallow(() => ctx.halt(500, 'second'))
    swallow(() => ctx.pass())
    return end === 'throw' ? fail('rethrown') : 'returned'
  })
  for (const url of Object.keys(first).flatMap((name) => [`/${name}/return`, `/${name}/throw`])) {
    t.has(await app.inject(url), { statusCode: 401, body: '[1]', headers: { 'x-kept': 'yes' } }, url)
  }
})

t.test('a redirect is a 303 to an encoded URL, under the base URL unless it is there already', async (t) => {
  const app = await build(t, { baseUrl: '/shop' })
  app.flight.get('/', (ctx) => (ctx.write('x'), ctx.redirect((ctx.req.query as any).to)))
  app.flight.get('/moved', (ctx) => ctx.redirect(new URL('https://example.com/a'), 301))
  for (const [to, location] of Object.entries({
    '/cart': '/shop/cart',
    '/shop/cart': '/shop/cart',
    '/shop?a=1': '/shop?a=1',
    '/shopping': '/shop/shopping',
    cart: 'cart',
    'https://example.com/': 'https://example.com/',
    '/é %20\r\n': '/shop/%C3%A9%20%20%0D%0A',
  })) {
    t.has(await app.inject({ url: '/', query: { to } }), { statusCode: 303, body: '', headers: { location } }, location)
  }
  t.has(await app.inject('/moved'), { statusCode: 301, headers: { location: 'https://example.com/a' } })
})

t.test("notFound drops the body and goes to the host's handler", async (t) => {
  const app = await build(t)
  app.setNotFoundHandler((request, reply) => reply.code(404).send(`no ${request.url}`))
  app.flight.get('/a', (ctx) => (ctx.write('x'), ctx.notFound()))
  t.equal(await ask(app, 'GET /a'), '404 no /a')
})

t.test('methodNotFound is a 405 that allows the other methods of the path', async (t) => {
  const app = await build(t)
  app.flight.put('/a', (ctx) => ctx.methodNotFound())
  app.flight.post('/a', () => '')
  t.has(await app.inject({ method: 'PUT', url: '/a' }), { statusCode: 405, headers: { allow: 'POST, OPTIONS' } })
})

t.test('a mapped notFound, methodNotFound or error answers as a handler would', async (t) => {
  const app = await build(t)
  app.flight.map('notFound', () => tick('nothing here'))
  app.flight.map('methodNotFound', function () {
    this.json('not so', 400)
  })
  app.flight.map('error', (error) => ({ sorry: error.message }))
  app.flight.get('/gone', (ctx) => ctx.notFound())
  app.flight.get('/bad', () => fail('boom'))
  t.equal(await ask(app, 'GET /missing'), '404 nothing here')
  t.equal(await ask(app, 'GET /gone'), '404 nothing here')
  t.equal(await ask(app, 'PUT /gone'), '400 "not so"')
  t.equal(await ask(app, 'GET /bad'), '500 {"sorry":"boom"}')
  t.strictSame(errors(app), ['boom'])
})

// ctx.response and app.flight.response

t.test('ctx.response reads back what was set, and clear drops all of it', async (t) => {
  const app = await build(t)
  app.flight.get('/', ({ response }) => {
    response.status(201).header('X-A', 1).setHeader({ 'X-B': 'b' }).write('text')
    const read = () => [response.status(), response.getHeader('x-a'), response.getHeader('X-B'), response.getBody()]
    t.strictSame(read(), [201, '1', 'b', 'text'])
    t.throws(() => response.status(99), { message: /200 to 599/ })
    t.throws(() => response.header('x-a', 'a\r\nb'), { code: 'ERR_INVALID_CHAR' })
    response.clear()
    t.strictSame(read(), [200, undefined, undefined, ''])
  })
  t.equal(await ask(app, 'GET /'), '200')
})

t.test("body callbacks run in order, the application's first, on the serialised body", async (t) => {
  const app = await build(t)
  const suffix = {
    text: '3',
    add(body) {
      return body + this.text
    },
  }
  app.flight.response.addResponseBodyCallback((body) => `${body}1`)
  app.flight.get('/own', ({ response }) => {
    response.addResponseBodyCallback((body) => tick(`${body}2`)).addResponseBodyCallback([suffix, 'add'])
    return []
  })
  app.flight.get('/plain', () => 'a')
  app.flight.get('/bad', ({ response }) => response.write('a').addResponseBodyCallback(() => fail('boom')))
  app.get('/native', () => 'a')
  t.has(await app.inject('/own'), { body: '[]123', headers: { 'content-length': '5' } })
  t.equal(await ask(app, 'GET /plain'), '200 a1')
  t.equal(await ask(app, 'GET /native'), '200 a')
  t.equal(await ask(app, 'GET /bad'), HIDDEN)
})

t.test("the application's headers are on every Flight response, and a request can override them", async (t) => {
  const app = await build(t)
  app.flight.response.header('X-Frame-Options', 'DENY')
  app.flight.get('/own', (ctx) => ctx.response.header('x-frame-options', 'SAMEORIGIN'))
  app.flight.get('/plain', () => '')
  app.flight.get('/bad', () => fail('boom'))
  app.get('/native', () => '')
  const expected = { own: 'SAMEORIGIN', plain: 'DENY', bad: 'DENY', missing: 'DENY', native: undefined }
  for (const [path, value] of Object.entries(expected)) {
    t.equal((await app.inject(`/${path}`)).headers['x-frame-options'], value, path)
  }
})

t.test("one request's cookie never joins a list that other requests get", async (t) => {
  for (const owner of ['application', 'route']) {
    const app = await build(t)
    const common = ['a=1', 'b=2']
    if (owner === 'application') app.flight.response.header('Set-Cookie', common)
    app.flight.get('/@user', ({ response }, user) => {
      if (owner === 'route') response.header('Set-Cookie', common)
      response.header('Set-Cookie', `user=${user}`)
    })
    await app.inject('/al')
    t.strictSame((await app.inject('/bo')).headers['set-cookie'], ['a=1', 'b=2', 'user=bo'], owner)
  }
})

// Helpers that are not awaited

/** A server on which `write` takes longer the earlier its text is in the alphabet. */
async function withSlowWrite(t) {
  const app = await build(t)
  app.flight.before('write', ({ params }) => ticks(3 - 'abc'.indexOf(params[0] as string)))
  return app
}

t.test('helpers finish in the order called, whether the last is dropped, awaited or returned', async (t) => {
  const app = await withSlowWrite(t)
  const writeAll = (ctx) => (ctx.write('a'), ctx.write('b'), ctx.write('c'))
  app.flight.get('/dropped', (ctx) => void writeAll(ctx))
  app.flight.get('/awaited', async (ctx) => (await writeAll(ctx), undefined))
  app.flight.get('/returned', writeAll)
  app.flight.get('/string', { middleware: (ctx) => (ctx.write('a'), undefined) }, (ctx) => (ctx.write('b'), 'c'))
  for (const path of ['dropped', 'awaited', 'returned', 'string']) t.equal(await ask(app, `GET /${path}`), '200 abc')
})

t.test('a helper that stops the handler takes effect after those before it', async (t) => {
  const app = await withSlowWrite(t)
  app.flight.map('halt', function (status, message) {
    this._halt(status, [message])
  })
  app.flight.get('/stop', (ctx) => (ctx.write('a'), ctx.write('b'), swallow(() => ctx.stop(201)), ctx.write('c')))
  app.flight.get('/halt', (ctx) => (ctx.write('a'), ctx.halt(202, 'halted')))
  app.flight.get('/json', (ctx) => (ctx.write('a'), ctx.jsonHalt([1], 203)))
  app.flight.get('/pass', (ctx) => (ctx.write('a'), ctx.pass()))
  app.flight.get('/pass', (ctx) => ctx.write('b'))
  t.equal(await ask(app, 'GET /stop'), '201 ab')
  t.equal(await ask(app, 'GET /halt'), '202 ["halted"]')
  t.equal(await ask(app, 'GET /json'), '203 [1]')
  t.equal(await ask(app, 'GET /pass'), '200 ab')
})

t.test('what a mapped helper calls takes the place of that helper in the order', async (t) => {
  const app = await withSlowWrite(t)
  app.flight.map('notFound', async function () {
    await tick()
    this.write('a')
    this.write('b')
  })
  app.flight.get('/write', (ctx) => (ctx.notFound(), ctx.write('c'), undefined))
  app.flight.get('/stop', (ctx) => (ctx.notFound(), ctx.stop()))
  t.equal(await ask(app, 'GET /write'), '404 ab')
  t.equal(await ask(app, 'GET /stop'), '404 ab')
})

t.test('filters and mappings can await helpers', async (t) => {
  const app = await withSlowWrite(t)
  app.flight.map('json', async function (this: any, data, status) {
    await this._json({ data: await tick(data) }, status)
  })
  app.flight.after('json', async ({ ctx }: any) => await ctx.write('a'))
  app.flight.before('jsonHalt', () => {})
  app.flight.get('/dropped', (ctx) => (ctx.json(1), ctx.write('b'), undefined))
  app.flight.get('/awaited', async (ctx: any) => (await ctx.json(1), ctx.write('b')))
  app.flight.get('/halt', (ctx) => ctx.jsonHalt(1, 400))
  t.equal(await ask(app, 'GET /dropped'), '200 {"data":1}ab')
  t.equal(await ask(app, 'GET /awaited'), '200 {"data":1}ab')
  t.equal(await ask(app, 'GET /halt'), '400 {"data":1}a')
})

t.test('a halt inside the filter of a helper that was not awaited is final', async (t) => {
  const app = await build(t)
  app.flight.before('json', async ({ ctx }) => ctx.halt(403, await tick('no')))
  app.flight.get('/', (ctx) => (ctx.json('secret'), ctx.write('more'), undefined))
  t.equal(await ask(app, 'GET /'), '403 no')
  t.strictSame(errors(app), [])
})

t.test('the response waits for a mapped method that was not awaited', async (t) => {
  const app: any = await build(t)
  app.flight.map('footer', async function (this: any) {
    this.write(await tick('footer'))
  })
  app.flight.get('/', (ctx) => void ctx.footer())
  t.equal(await ask(app, 'GET /'), '200 footer')
})

t.test('a stream that has begun waits for a mapped method that was not awaited', async (t) => {
  const app: any = await build(t)
  app.flight.map('footer', async function (this: any) {
    this.write(await tick('footer'))
  })
  app.flight.get('/', (ctx) => (ctx.write('body '), void ctx.footer())).stream()
  t.equal(await ask(app, 'GET /'), '200 body footer')
})

t.test('a helper that fails is a 500, unless the handler catches it', async (t) => {
  const app = await build(t)
  app.flight.before('json', async () => fail(await tick('boom')))
  app.flight.get('/dropped', (ctx) => (ctx.json(1), undefined))
  app.flight.get('/caught', (ctx: any) => ctx.json(1).catch(() => 'caught'))
  t.equal(await ask(app, 'GET /dropped'), HIDDEN)
  t.equal(await ask(app, 'GET /caught'), '200 caught')
  t.strictSame(errors(app), ['boom'])
})

t.test('a helper that waits its turn keeps the asynchronous context of its caller', async (t) => {
  const app = await withSlowWrite(t)
  const storage = new AsyncLocalStorage<string>()
  app.flight.before('write', ({ params }) => void (params[0] = storage.getStore()!))
  app.flight.get('/', (ctx) => ['x', 'y'].forEach((name) => storage.run(name, () => ctx.write('a'))))
  t.equal(await ask(app, 'GET /'), '200 xy')
})

// Errors

t.test('a 5xx hides its detail, drops the body so far, and is logged once', async (t) => {
  const app = await build(t)
  const handlers: Handler[] = [
    (ctx) => (ctx.response.status(201).header('etag', '"a"').write('half'), fail('secret', { code: 'SECRET' })),
    async () => fail(await tick('secret')),
    () => new Error('secret'),
    () => Promise.reject('secret'),
    (ctx) => ctx.error(new Error('secret')),
  ]
  for (const [index, handler] of handlers.entries()) {
    app.flight.get(`/${index}`, handler)
    app.flight.get(`/${index}/hooked`, { preHandler: () => tick() }, handler)
  }
  app.flight.get('/hook', { preHandler: async () => fail('secret') }, () => '')
  for (const url of [...[...handlers.keys()].flatMap((index) => [`/${index}`, `/${index}/hooked`]), '/hook']) {
    app.logs.length = 0
    const { statusCode, body, headers } = await app.inject(url)
    await tick()
    t.strictSame([`${statusCode} ${body}`, headers.etag, errors(app)], [HIDDEN, undefined, ['secret']], url)
  }
})

t.test("a 4xx keeps its status, code, message and headers, in Fastify's shape", async (t) => {
  const app = await build(t)
  app.flight.get('/', () => fail('Taken', { statusCode: 409, code: 'TAKEN', headers: { 'x-why': 'name' } }))
  const response = await app.inject('/')
  t.has(response, { statusCode: 409, headers: { 'x-why': 'name' } })
  t.strictSame(response.json(), { statusCode: 409, code: 'TAKEN', error: 'Conflict', message: 'Taken' })
  t.strictSame(errors(app), [])
})

t.test('a browser gets an escaped page, with the detail of a 5xx only under debug', async (t) => {
  const app = await build(t)
  app.flight.get('/@status', (_, status) => fail('<secret>', { statusCode: Number(status) }))
  const page = (url) => app.inject({ url, headers: { accept: 'text/html,*/*;q=0.8' } })
  const hidden = await page('/503')
  t.match(hidden, { statusCode: 503, headers: { 'content-type': HTML }, body: /<h1>503 Service Unavailable/ })
  t.notMatch(hidden.body, 'secret')
  t.match((await page('/400')).body, '<p>&lt;secret&gt;</p>')
  app.flight.set('flight.debug', true)
  t.match((await page('/503')).body, /<pre>Error: &lt;secret&gt;\n +at /)
  t.match((await app.inject('/503')).json(), { message: '<secret>', stack: /\n +at / })
})

t.test("handleErrors: false leaves errors to the host's handler", async (t) => {
  const app = await build(t, { handleErrors: false })
  app.setErrorHandler((error: Error, _, reply) => reply.code(502).send(`host: ${error.message}`))
  app.flight.get('/sync', (ctx) => (ctx.write('half'), fail('boom')))
  app.flight.get('/async', async () => fail(await tick('boom')))
  t.equal(await ask(app, 'GET /sync'), '502 host: boom')
  t.equal(await ask(app, 'GET /async'), '502 host: boom')
  t.strictSame(errors(app), [])
})

t.test('logErrors: false logs nothing', async (t) => {
  const app = await build(t, { logErrors: false })
  app.flight.get('/', () => fail('boom'))
  t.equal(await ask(app, 'GET /'), HIDDEN)
  t.strictSame(errors(app), [])
})

t.test('a mapped error that fails gives the default answer, and both errors are logged', async (t) => {
  const app = await build(t)
  app.flight.map('error', async () => fail(await tick('second')))
  app.flight.get('/', () => fail('first'))
  t.equal(await ask(app, 'GET /'), HIDDEN)
  t.strictSame(errors(app), ['first', 'second'])
})

// Streamed routes

async function open(app, options = {}) {
  const response = await fetch(await listen(app), options)
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader()
  return { response, read: async () => (await reader!.read()).value }
}

/** Writes until the client has gone. The promise is fulfilled when the handler has ended. */
function endless(app) {
  return new Promise((resolve) => {
    const handler = async (ctx) => {
      try {
        for (;;) await ctx.write(await tick('x'.repeat(32_768)))
      } finally {
        resolve('ended')
      }
    }
    app.flight.get('/', handler).streamWithHeaders({ 'x-kind': 'endless' })
  })
}

t.test('the headers and the first chunk arrive before the handler ends', async (t) => {
  const app = await build(t)
  const client = new EventEmitter()
  app.flight
    .get('/', { middleware: { after: (ctx) => ctx.write('!') } }, async (ctx) => {
      ctx.response.header('x-own', 'yes')
      ctx.write('first')
      await once(client, 'read')
      return '<last>'
    })
    .streamWithHeaders({ 'Content-Type': 'text/event-stream', status: 201 })
  const { response, read } = await open(app)
  t.equal(response.status, 201)
  t.has(Object.fromEntries(response.headers), { 'content-type': 'text/event-stream', 'x-own': 'yes' })
  t.equal(await read(), 'first')
  client.emit('read')
  let rest = ''
  for (let chunk = await read(); chunk !== undefined; chunk = await read()) rest += chunk
  t.equal(rest, '<last>!')
})

t.test('a string returned on a streamed route is escaped if only write made it HTML', async (t) => {
  const app = await build(t)
  app.flight.get('/', { middleware: (ctx) => ctx.write('<p>') }, (ctx) => (ctx.write('<i>'), '<b>')).stream()
  const response = await fetch(await listen(app))
  t.strictSame([response.headers.get('content-type'), await response.text()], [HTML, '<p><i>&lt;b&gt;'])
})

t.test('writes that outrun the client all arrive, in order', async (t) => {
  const app = await build(t)
  const chunks = Array.from({ length: 100 }, (_, index) => String(index).padEnd(32_768, '.'))
  app.flight.get('/', (ctx) => (chunks.forEach((chunk) => ctx.write(chunk)), ctx.stop())).stream()
  t.ok((await (await fetch(await listen(app))).text()) === chunks.join(''))
})

t.test('a client that hangs up ends the handler, and no error is logged', async (t) => {
  const app = await build(t)
  const ended = endless(app)
  const controller = new AbortController()
  const { read } = await open(app, { signal: controller.signal })
  t.match(await read(), /^x+$/)
  controller.abort()
  t.equal(await ended, 'ended')
  await tick()
  t.strictSame(errors(app), [])
})

t.test('HEAD on a streamed route gives the headers and ends the handler', async (t) => {
  const app = await build(t)
  const ended = endless(app)
  const { response } = await open(app, { method: 'HEAD' })
  t.strictSame([response.status, response.headers.get('x-kind'), await ended], [200, 'endless', 'ended'])
  t.equal(response.headers.get('content-length'), null)
  t.strictSame(errors(app), [])
})

t.test('an error midway cuts the response off and is logged once', async (t) => {
  const app = await build(t)
  const client = new EventEmitter()
  app.flight.get('/', async (ctx) => (ctx.write('first'), await once(client, 'read'), fail('boom'))).stream()
  const { read } = await open(app)
  t.equal(await read(), 'first')
  client.emit('read')
  await t.rejects(read())
  t.strictSame(errors(app), ['boom'])
})

t.test('before its first write, a streamed route can still fail or be refused', async (t) => {
  const app = await build(t)
  app.flight.get('/bad', () => fail('boom')).streamWithHeaders({ 'Content-Type': 'text/csv', status: 201 })
  app.flight.get('/shut', { middleware: () => false }, (ctx) => ctx.write('secret')).stream()
  t.equal(await ask(app, 'GET /bad'), HIDDEN)
  t.match(await ask(app, 'GET /shut'), /^403/)
})

// Isolation

t.test('200 overlapping requests see nothing of each other', async (t) => {
  const app = await build(t)
  const ids = Array.from({ length: 200 }, (_, index) => String(index))
  const waiting: (() => void)[] = []
  app.flight.set('id', 'none')
  app.flight.before('write', ({ ctx }) => ticks(Number(ctx.params.id) % 3))
  app.flight.get('/@id', async (ctx, id) => {
    ctx.write(`${ctx.get('id') as string} `)
    ctx.set({ id, [`only ${id}`]: true })
    ctx.response.header('x-id', id).addResponseBodyCallback((body) => `${body} ${id}`)
    await new Promise<void>((resolve) => {
      if (waiting.push(resolve) === ids.length) for (const release of waiting.toReversed()) release()
    })
    ctx.write(`${ctx.get('id') as string} `)
    ctx.write(String(Object.keys(ctx.get()).filter((name) => name.startsWith('only'))))
  })
  const responses = await Promise.all(ids.map((id) => app.inject(`/${id}`)))
  t.strictSame(
    responses.map(({ headers, body }) => [headers['x-id'], body]),
    ids.map((id) => [id, `none ${id} only ${id} ${id}`]),
  )
  t.equal(app.flight.get('id'), 'none')
})
