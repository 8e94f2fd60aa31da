import { Readable } from 'node:stream'
import t from 'tap'
import { ask, build, errors, listen } from './support/app.ts'
import { hasHandlerTimeout } from './support/version.ts'

class ShopError extends Error {
  statusCode = 409
}
class SoldOut extends ShopError {}

const HIDDEN = '500 {"statusCode":500,"error":"Internal Server Error","message":"Internal Server Error"}'
const throwing = (thrown) => () => {
  throw thrown
}
const rejecting = (thrown) => async () => throwing(thrown)()
function signal() {
  let resolve!: () => void
  const promise = new Promise<void>((fulfil) => (resolve = fulfil))
  return { promise, resolve }
}
const schema = { querystring: { type: 'object', required: ['id'] } }

t.test('fail throws an error with a status, a message or both', async (t) => {
  const app = await build(t)
  app.flight.get('/status', (ctx) => ctx.fail(403))
  app.flight.get('/both', (ctx) => ctx.fail(422, 'Too short'))
  app.flight.get('/message', (ctx) => ctx.fail('secret'))
  app.flight.get('/success', (ctx) => ctx.fail(200))
  t.match(await ask(app, 'GET /status'), /^403 .*"message":"Forbidden"/)
  t.match(await ask(app, 'GET /both'), /^422 .*"message":"Too short"/)
  t.equal(await ask(app, 'GET /message'), HIDDEN)
  t.equal(await ask(app, 'GET /success'), HIDDEN)
  t.match(errors(app), ['secret', /from 400 to 599/])
})

t.test('in onError the nearest class beats a status, and a status beats the catch-all', async (t) => {
  const app = await build(t)
  app.flight.onError(SoldOut, () => 'sold out')
  app.flight.onError(ShopError, async () => 'shop')
  app.flight.onError(409, () => 'conflict')
  app.flight.onError([401, RangeError], (ctx) => ctx.redirect('/login'))
  app.flight.onError((_ctx, error) => ({ other: error.message }))
  app.flight.get('/sold', throwing(new SoldOut()))
  app.flight.get('/shop', rejecting(new ShopError()))
  app.flight.get('/range', throwing(new RangeError()))
  app.flight.get('/@status', (ctx, status) => ctx.fail(Number(status)))
  t.equal(await ask(app, 'GET /sold'), '409 sold out')
  t.equal(await ask(app, 'GET /shop'), '409 shop')
  t.equal(await ask(app, 'GET /409'), '409 conflict')
  t.equal(await ask(app, 'GET /401'), '303')
  t.equal(await ask(app, 'GET /range'), '303')
  t.equal(await ask(app, 'GET /410'), '410 {"other":"Gone"}')
})

t.test('onError refuses a match that is neither an error status nor a class', async (t) => {
  const app = await build(t)
  for (const match of [200, '404', undefined, [404, null]])
    t.throws(() => app.flight.onError(match, () => ''), /onError/)
})

t.test("onError answers a 404, a 405, a failed validation and a hook's error, but not a native route's", async (t) => {
  for (const match of [[], [[400, 404, 405, 409]]]) {
    const app = await build(t)
    app.flight.onError(...match, (ctx, error) => `${error.statusCode} at ${ctx.request.url}`)
    app.flight.get('/valid', { schema }, () => 'ok')
    app.flight.get('/hook', { onRequest: rejecting(new ShopError()) }, () => 'ok')
    app.flight.get('/passed', () => true)
    app.get('/native', rejecting(new ShopError('native')))
    for (const [request, status] of [
      ['GET /none', 404],
      ['GET /passed', 404],
      ['PUT /valid', 405],
      ['GET /valid', 400],
      ['GET /hook', 409],
    ] as const)
      t.equal(await ask(app, request), `${status} ${status} at ${request.slice(4)}`)
    t.equal((await app.inject({ method: 'PUT', url: '/valid' })).headers.allow, 'GET, HEAD, OPTIONS')
    t.match(await ask(app, 'GET /native'), /^409 .*"message":"native"/)
  }
})

t.test(
  'a mapped error gets what no onError handler matches, and a mapped notFound can call the built-in',
  async (t) => {
    const app = await build(t)
    app.flight.onError([404, ShopError], () => 'onError')
    app.flight.map('error', (error) => `mapped ${error.message}`)
    app.flight.map('notFound', function () {
      this.response.header('x-mapped', 'yes')
      return this._notFound()
    })
    app.flight.get('/shop', throwing(new ShopError()))
    app.flight.get('/other', throwing(new Error('other')))
    t.equal(await ask(app, 'GET /shop'), '409 onError')
    t.equal(await ask(app, 'GET /other'), '500 mapped other')
    t.match(await app.inject('/none'), { statusCode: 404, body: 'onError', headers: { 'x-mapped': 'yes' } })
  },
)

const ok = () => 'ok'
const PLACES = {
  'a before': (app, fail) => app.flight.get('/', ok).addMiddleware(fail),
  'an after': (app, fail) => app.flight.get('/', ok).addMiddleware({ after: fail }),
  'a filter before start': (app, fail) => (app.flight.before(fail), app.flight.get('/', ok)),
  'a filter after start': (app, fail) => (app.flight.after(fail), app.flight.get('/', ok)),
  'a filter on an unmatched URL': (app, fail) => app.flight.before(fail),
  'a filter on json': (app, fail) => (app.flight.after('json', fail), app.flight.get('/', (ctx) => void ctx.json(1))),
  'a mapped notFound': (app, fail) => app.flight.map('notFound', fail),
  'the handler of a 404': (app, fail) => app.flight.onError(404, fail),
  'the handler of a 405': (app, fail) => (app.flight.onError(405, fail), app.flight.post('/', ok)),
  'the handler of a 400': (app, fail) => (app.flight.onError(fail), app.flight.get('/', { schema }, ok)),
  'a filter on error': (app, fail) => (app.flight.before('error', fail), app.flight.get('/', { schema }, ok)),
  'a preHandler hook': (app, fail) => app.flight.get('/', { preHandler: async () => fail() }, ok),
  'a preSerialization hook': (app, fail) => app.flight.get('/', { preSerialization: async () => fail() }, () => ({})),
  'an onSend hook': (app, fail) => app.flight.get('/', { onSend: async () => fail() }, ok),
  'an onSend hook, on an error': (app, fail) => app.flight.get('/', { schema, onSend: async () => fail() }, ok),
  'a listener for flight.error': (app, fail) => (
    app.flight.onEvent('flight.error', fail),
    app.flight.get('/', { schema }, ok)
  ),
}
for (const event of [
  'request.received',
  'route.matched',
  'middleware.executed',
  'route.executed',
  'redirect',
  'cache.checked',
]) {
  PLACES[`a listener for flight.${event}`] = (app, fail) => {
    app.flight.onEvent(`flight.${event}`, fail)
    app.flight.get('/', (ctx) => (ctx.etag('a'), ctx.redirect('/next'))).addMiddleware(() => {})
  }
}

for (const [place, arrange] of Object.entries(PLACES)) {
  t.test(`an error in ${place} is a 500 without detail, logged once`, async (t) => {
    for (const failing of [throwing, rejecting]) {
      const app = await build(t)
      arrange(app, () => failing(new Error('secret'))())
      t.equal(await ask(app, 'GET /', { signal: AbortSignal.timeout(5000) }), HIDDEN, failing.name)
      t.same(errors(app), ['secret'], failing.name)
    }
  })
}

t.test('an error handler that throws its error again gives the default answer, logged once', async (t) => {
  const app = await build(t)
  app.flight.onError((_ctx, error) => throwing(error)())
  app.flight.get('/', throwing(new Error('secret')))
  app.flight.get('/shop', throwing(new ShopError('Sold out')))
  t.equal(await ask(app, 'GET /'), HIDDEN)
  t.match(await ask(app, 'GET /shop'), /^409 .*Sold out/)
  t.same(errors(app), ['secret'])
})

t.test("a response schema that the error's body does not fit still gives a 500 without detail", async (t) => {
  const app = await build(t)
  const response = { 500: { type: 'object', required: ['ticket'], properties: { ticket: { type: 'string' } } } }
  app.flight.get('/', { schema: { response } }, throwing(new Error('secret')))
  t.equal(await ask(app, 'GET /'), HIDDEN)
  t.match(errors(app), ['secret', /ticket/])
})

t.test('a listener that fails after the response is logged, and changes nothing', async (t) => {
  const app = await build(t)
  app.flight.onEvent('flight.response.sent', rejecting(new Error('late')))
  app.flight.get('/', ok)
  t.equal(await ask(app, 'GET /'), '200 ok')
  await new Promise(setImmediate)
  t.match(errors(app), [/flight\.response\.sent/])
})

t.test('a returned stream that fails is a 500 before its first chunk, and is cut off after it', async (t) => {
  const app = await build(t)
  let fail
  app.flight.get(
    '/early',
    () =>
      new Readable({
        read() {
          this.destroy(new Error('secret'))
        },
      }),
  )
  app.flight.get('/late', () => {
    const stream = new Readable({ read() {} })
    stream.push('first')
    fail = () => stream.destroy(new Error('midway'))
    return stream
  })
  const origin = await listen(app)
  const early = await fetch(`${origin}/early`)
  t.equal(`${early.status} ${await early.text()}`, HIDDEN)
  const late = await fetch(`${origin}/late`)
  fail()
  await t.rejects(late.text())
  t.same(
    app.logs.filter((line) => line.err).map((line) => line.err.message),
    ['secret', 'midway'],
  )
})

t.test('a thrown value that is no Error is a 500 too, and onError gets it as the cause', async (t) => {
  for (const thrown of [
    'secret',
    7,
    null,
    undefined,
    Symbol('secret'),
    { secret: 1 },
    Object.create(null),
    { message: 7 },
  ]) {
    for (const failing of [throwing, rejecting]) {
      const app = await build(t)
      let cause: unknown = 'unset'
      app.flight.onError((ctx, error) => ((cause = error.cause), ctx.error(error)))
      app.flight.get('/', failing(thrown))
      t.equal(await ask(app, 'GET /'), HIDDEN)
      t.equal(cause, thrown)
      t.equal(app.logs.filter((line) => line.level === 50).length, 1)
    }
  }
})

if (hasHandlerTimeout)
  t.test('handlerTimeout answers with a 503, and what the handler does later is dropped', async (t) => {
    const app = await build(t)
    const late = signal()
    const done = signal()
    app.flight.onError(503, async (ctx) => {
      ctx.write('busy')
      late.resolve()
      await done.promise
      await new Promise(setImmediate)
    })
    app.flight.get('/', { handlerTimeout: 10 }, async () => {
      await late.promise
      done.resolve()
      return { late: true }
    })
    const response = await fetch(await listen(app))
    t.equal(`${response.status} ${await response.text()}`, '503 busy')
    t.equal(errors(app).length, 1)
  })

t.test('the debug page escapes the message and the stack', async (t) => {
  const app = await build(t, { debug: true })
  app.flight.get('/', throwing(Object.assign(new Error('<script>'), { stack: '</pre><img src=x>' })))
  const { body } = await app.inject({ url: '/', headers: { accept: 'text/html' } })
  t.match(body, '&lt;script&gt;')
  t.match(body, '&lt;/pre&gt;&lt;img src=x&gt;')
  t.notMatch(body, /<script|<img/)
})
