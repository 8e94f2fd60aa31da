import { gunzipSync, gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import { html } from '@fastify-flight/core'
import t from 'tap'
import { ask, build, errors, listen } from './support/app.ts'

const EARLIER = 'Tue, 31 Dec 2019 00:00:00 GMT'
const THEN = 'Wed, 01 Jan 2020 00:00:00 GMT'
const LATER = 'Thu, 02 Jan 2020 00:00:00 GMT'

async function statuses(t, handler, cases: [method: string, headers: object, status: number][]) {
  const app = await build(t)
  app.flight.route('/', (ctx) => (handler(ctx), 'body'))
  for (const [method, headers, status] of cases) {
    const expected = status === 200 ? '200 body' : String(status)
    t.equal(await ask(app, `${method} /`, { headers }), expected, `${method} ${JSON.stringify(headers)}`)
  }
}

t.test('etag compares If-None-Match weakly and If-Match strongly, in lists too', (t) =>
  statuses(t, (ctx) => ctx.etag('a,b'), [
    ['GET', {}, 200],
    ['GET', { 'if-none-match': '"a,b"' }, 304],
    ['HEAD', { 'if-none-match': '"x", W/"a,b"' }, 304],
    ['GET', { 'if-none-match': '*' }, 304],
    ['GET', { 'if-none-match': '"a", "b"' }, 200],
    ['PUT', { 'if-none-match': '*' }, 412],
    ['PUT', { 'if-match': '"x", "a,b"' }, 200],
    ['PUT', { 'if-match': '*' }, 200],
    ['PUT', { 'if-match': 'W/"a,b"' }, 412],
    ['GET', { 'if-match': '"x"', 'if-none-match': '"a,b"' }, 412],
  ]),
)

t.test('a weak etag never satisfies If-Match', (t) =>
  statuses(t, (ctx) => ctx.etag(7, 'weak'), [
    ['GET', { 'if-none-match': '"7"' }, 304],
    ['PUT', { 'if-match': 'W/"7"' }, 412],
    ['PUT', { 'if-match': '"7"' }, 412],
  ]),
)

t.test('lastModified compares whole seconds in all three date formats, and ignores a bad date', (t) =>
  statuses(t, (ctx) => ctx.lastModified(new Date(Date.parse(THEN) + 500)), [
    ['GET', { 'if-modified-since': THEN }, 304],
    ['HEAD', { 'if-modified-since': LATER }, 304],
    ['GET', { 'if-modified-since': 'Wednesday, 01-Jan-20 00:00:00 GMT' }, 304],
    ['GET', { 'if-modified-since': 'Wed Jan  1 00:00:00 2020' }, 304],
    ['GET', { 'if-modified-since': EARLIER }, 200],
    ['GET', { 'if-modified-since': '2999' }, 200],
    ['POST', { 'if-modified-since': LATER }, 200],
    ['PUT', { 'if-unmodified-since': THEN }, 200],
    ['PUT', { 'if-unmodified-since': EARLIER }, 412],
    ['PUT', { 'if-unmodified-since': 'soon' }, 200],
  ]),
)

t.test('an entity tag outranks a date, whichever helper is called first', async (t) => {
  for (const handler of [
    (ctx) => (ctx.etag('a'), ctx.lastModified(THEN)),
    (ctx) => (ctx.lastModified(THEN), ctx.etag('a')),
  ]) {
    await statuses(t, handler, [
      ['GET', { 'if-none-match': '"x"', 'if-modified-since': LATER }, 200],
      ['GET', { 'if-none-match': '"a"', 'if-modified-since': EARLIER }, 304],
      ['PUT', { 'if-match': '"a"', 'if-unmodified-since': EARLIER }, 200],
      ['GET', { 'if-match': '"x"', 'if-modified-since': LATER }, 412],
    ])
  }
})

t.test('preconditions do not apply to an error status or to OPTIONS', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => (ctx.response.status(404), ctx.etag('a'), 'none'))
  app.flight.route('OPTIONS /', (ctx) => (ctx.etag('a'), 'options'))
  const headers = { 'if-none-match': '"a"' }
  t.equal(await ask(app, 'GET /', { headers }), '404 none')
  t.equal(await ask(app, 'OPTIONS /', { headers }), '200 options')
})

t.test('any text makes a valid etag, which matches when it comes back', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.etag(ctx.request.query.id))
  for (const id of ['a "b"', 'версия', 'a\r\nb', '"quoted"', '']) {
    const { etag } = (await app.inject({ url: '/', query: { id } })).headers
    t.match(etag, /^"[!#-~]*"$/)
    t.equal(await ask(app, 'GET /', { query: { id }, headers: { 'if-none-match': etag } }), '304')
  }
})

t.test('a cache hit is final even if it is swallowed, and keeps the caching headers', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => {
    ctx.response.cache('+1 minute').write('early')
    try {
      ctx.etag('a')
    } catch {
      ctx.json({ late: true }, 500)
    }
  })
  const response = await app.inject({ url: '/', headers: { 'if-none-match': '"a"' } })
  t.same([response.statusCode, response.body], [304, ''])
  t.has(response.headers, { etag: '"a"', 'cache-control': 'max-age=60' })
})

t.test('flight.cache.checked tells the validator and whether it was a hit', async (t) => {
  const app = await build(t)
  const seen: unknown[] = []
  app.flight.onEvent('flight.cache.checked', (validator, hit, seconds) =>
    seen.push(`${validator} ${hit} ${typeof seconds}`),
  )
  app.flight.get('/', (ctx) => (ctx.etag('a'), ctx.lastModified(THEN)))
  t.equal(await ask(app, 'GET /', { headers: { 'if-modified-since': THEN } }), '304')
  t.same(seen, ['etag false number', 'lastModified true number'])
})

t.test('cache takes a date, a Unix time, a span or false, and refuses anything else', async (t) => {
  const app = await build(t)
  let until: unknown
  app.flight.get('/', (ctx) => ctx.response.cache(false).cache(until))
  const using = (time) => ((until = time), app.inject('/'))
  for (const time of [new Date(THEN), Date.parse(THEN) / 1000, THEN])
    t.has((await using(time)).headers, { expires: THEN, 'cache-control': 'max-age=0' })
  const { headers } = await using('+1 hour 30 minutes')
  t.same([headers['cache-control'], headers.pragma], ['max-age=5400', undefined])
  t.match((await using(false)).headers, { 'cache-control': /no-store/, pragma: 'no-cache' })
  for (const time of ['5 parsecs', Date.now(), null, undefined, true, [], new Date(Number.NaN)])
    t.equal((await using(time)).statusCode, 500, String(time))
})

t.test('jsonp calls the named function, and any other text as the name is a 400', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.jsonp({ a: '\u2028' }))
  app.flight.get('/own', (ctx) => ctx.jsonp('x', 'cb', 201))
  const response = await app.inject('/?jsonp=app.calls[0]')
  t.equal(response.body, 'app.calls[0]({"a":"\\u2028"});')
  t.match(response.headers, { 'content-type': /^application\/javascript/, 'x-content-type-options': 'nosniff' })
  t.equal(await ask(app, 'GET /own?cb=f'), '201 f("x");')
  for (const query of ['', 'jsonp=', 'jsonp=alert(1)', 'jsonp=f%0A', 'jsonp[]=f', `jsonp=${'f'.repeat(129)}`])
    t.match(await ask(app, `GET /?${query}`), /^400 .*FLIGHT_JSONP_BAD_CALLBACK/)
})

t.test("a body callback may be asynchronous or [object, 'method']", async (t) => {
  const app = await build(t)
  const signer = {
    mark: '!',
    sign(body) {
      return body + this.mark
    },
  }
  app.flight.response.addResponseBodyCallback(async (body) => `${body}1`).addResponseBodyCallback([signer, 'sign'])
  app.flight.get('/', (ctx) => ctx.response.addResponseBodyCallback(async (body) => `${body}2`).write('a'))
  app.flight.get('/plain', () => 'b')
  app.get('/native', async () => 'c')
  t.same(
    [await ask(app, 'GET /'), await ask(app, 'GET /plain'), await ask(app, 'GET /native')],
    ['200 a1!2', '200 b1!', '200 c'],
  )
})

for (const compressing of [false, true]) {
  t.test(
    `a callback that compresses gets the right length ${compressing ? 'with' : 'without'} @fastify/compress`,
    async (t) => {
      const app = await build(t)
      if (compressing) await app.register(compress, { threshold: 0 })
      const body = 'é'.repeat(2000)
      app.flight.get('/', (ctx) => {
        ctx.response
          .header({ 'Content-Encoding': 'gzip', 'Content-Length': 4000 })
          .addResponseBodyCallback((text) => gzipSync(text))
        return body
      })
      const headers = { 'accept-encoding': 'gzip' }
      const response = await app.inject({ url: '/', headers })
      t.equal(gunzipSync(response.rawPayload).toString(), body)
      t.equal(response.headers['content-length'], String(response.rawPayload.length))
      const head = await app.inject({ method: 'HEAD', url: '/', headers })
      t.same([head.body, head.headers['content-length']], ['', response.headers['content-length']])
    },
  )
}

t.test('@fastify/compress compresses what the callbacks made', async (t) => {
  const app = await build(t)
  await app.register(compress, { threshold: 0 })
  app.flight.get('/', (ctx) => ctx.response.addResponseBodyCallback((body) => body.toUpperCase()).write('abc'))
  t.equal(
    gunzipSync((await app.inject({ url: '/', headers: { 'accept-encoding': 'gzip' } })).rawPayload).toString(),
    'ABC',
  )
})

t.test('a body callback that throws, rejects or gives nothing is a 500, logged once', async (t) => {
  for (const callback of [
    () => JSON.parse('secret'),
    () => Promise.reject(new Error('secret')),
    () => Promise.reject(),
    () => {},
  ]) {
    const app = await build(t)
    app.flight.response.addResponseBodyCallback(callback)
    app.flight.get('/', () => 'secret')
    t.match(await ask(app, 'GET /'), /^500 (?!.*secret)/)
    t.equal(errors(app).length, 1)
  }
})

t.test('the html tag escapes its values, but not other templates', async (t) => {
  const app = await build(t)
  app.flight.get('/', () => html`<p title="${`"'`}">${['<', html`<br />`, 0]}${null}${undefined}${false}${'&amp;'}</p>`)
  const response = await app.inject('/')
  t.equal(response.body, '<p title="&quot;&#39;">&lt;<br />0&amp;amp;</p>')
  t.equal(response.headers['content-type'], 'text/html; charset=utf-8')
})

t.test('a redirect with spaces or non-Latin letters can be followed', async (t) => {
  const app = await build(t)
  app.flight.get('/', (ctx) => ctx.redirect('/to/новый год?q=東京 100%'))
  app.flight.get('/to/@name', (ctx, name) => [name, ctx.request.query.q])
  t.same(await (await fetch(await listen(app))).json(), ['новый год', '東京 100%'])
})

t.test('a line break in a header or a URL splits nothing', async (t) => {
  const app = await build(t)
  const hostile = 'a\r\nx-split: 1'
  app.flight.get('/url', (ctx) => ctx.redirect(`/${hostile}`))
  app.flight.get('/value', (ctx) => ctx.response.header('x-a', hostile))
  app.flight.get('/list', (ctx) => ctx.response.header({ 'x-a': ['ok', hostile] }))
  app.flight.get('/name', (ctx) => ctx.response.header(hostile, 'a'))
  app.flight.get('/reply', (ctx) => void ctx.reply.header('x-a', hostile))
  app.flight.get('/error', () => Object.assign(new Error('no'), { statusCode: 401, headers: { 'x-a': hostile } }))
  const origin = await listen(app)
  for (const path of ['/url', '/value', '/list', '/name', '/reply', '/error']) {
    const { status, headers } = await fetch(origin + path, { redirect: 'manual', signal: AbortSignal.timeout(5000) })
    t.same([status, headers.get('x-split')], [path === '/url' ? 303 : 500, null], path)
  }
  t.throws(() => app.flight.response.header('x-a', hostile), { code: 'ERR_INVALID_CHAR' })
})
