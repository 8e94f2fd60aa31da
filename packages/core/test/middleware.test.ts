import { setImmediate as tick } from 'node:timers/promises'
import t from 'tap'
import { ask, build, errors } from './support/app.ts'

const around = (name) => ({ before: (ctx) => ctx.write(`${name}(`), after: (ctx) => ctx.write(`)${name}`) })
const schema = { querystring: { type: 'object', required: ['n'], properties: { n: { type: 'integer' } } } }

t.test('middleware is a function, an object, a class, or a function that has before', async (t) => {
  const app = await build(t)
  class Methods {
    before(ctx, params) {
      ctx.write(`class:${params.id} `)
    }
  }
  class Fields {
    before = (ctx) => ctx.write('field ')
  }
  const object = {
    name: 'object',
    before(ctx) {
      ctx.write(`${this.name} `)
    },
  }
  const hybrid = Object.assign(() => t.fail('the function was called'), { before: (ctx) => ctx.write('hybrid ') })
  const plain = (ctx, params) => ctx.write(`function:${params.id} `)
  const afterOnly = { after: (ctx) => ctx.write(' after') }
  app.flight.get('/@id', { middleware: [plain, object, Methods, Fields, hybrid, afterOnly] }, () => 'handler')
  t.equal(await ask(app, 'GET /7'), '200 function:7 object class:7 field hybrid handler after')
})

t.test('a class is built for each request, and one instance serves both sides', async (t) => {
  const app = await build(t)
  let built = 0
  class Counter {
    id = 0
    before() {
      this.id = ++built
    }
    after(ctx) {
      ctx.write(this.id)
    }
  }
  app.flight.get('/', () => tick()).addMiddleware(Counter)
  t.strictSame(await Promise.all([ask(app, 'GET /'), ask(app, 'GET /')]), ['200 1', '200 2'])
})

t.test('befores run in order, outer group first, and afters in reverse', async (t) => {
  const app = await build(t)
  const slow = { before: async (ctx) => ctx.write(await tick('b(')), after: async (ctx) => ctx.write(await tick(')b')) }
  app.flight.group(
    '/outer',
    (outer) => {
      outer.group(
        '/inner',
        (inner) => inner.get('/x', { middleware: around('c') }, () => 'x').addMiddleware([around('d'), around('e')]),
        slow,
      )
      app.flight.get('/sibling', () => 'y')
    },
    [around('a')],
  )
  app.flight.get('/outside', () => 'z')
  t.equal(await ask(app, 'GET /outer/inner/x'), '200 a(b(c(d(e(x)e)d)c)b)a')
  t.equal(await ask(app, 'GET /outer/sibling'), '200 a(y)a')
  t.equal(await ask(app, 'GET /outside'), '200 z')
})

t.test('befores run after onRequest hooks, and ahead of validation and preHandler hooks', async (t) => {
  const app = await build(t)
  const seen: string[] = []
  const note = (name) => async () => void seen.push(name)
  const middleware = { before: (ctx) => seen.push(typeof ctx.req.query.n), after: note('after') }
  const hooks = { onRequest: note('onRequest'), preHandler: note('preHandler') }
  app.flight.get('/', { schema, middleware, ...hooks }, (ctx) => ctx.req.query)
  app.flight.get('/shut', { schema, middleware: () => false }, () => 'open')
  t.equal(await ask(app, 'GET /?n=1'), '200 {"n":1}')
  t.strictSame(seen.splice(0), ['onRequest', 'string', 'preHandler', 'after'])
  t.match(await ask(app, 'GET /'), /^400 .*FST_ERR_VALIDATION/)
  t.strictSame(seen, ['onRequest', 'undefined'])
  t.match(await ask(app, 'GET /shut'), /^403/)
})

t.test('false is a 403 from either side, and no other falsy value is', async (t) => {
  const app = await build(t)
  const never = () => t.fail('the request went on')
  app.flight.get('/sync', { middleware: [around('a'), () => false, never] }, never)
  app.flight.get('/async', { middleware: [() => tick(false), never] }, never)
  app.flight.get('/after', { middleware: { after: () => false } }, () => 'secret')
  app.flight.get('/falsy', { middleware: [() => 0, () => null, () => ''] }, () => 'open')
  const forbidden = '403 {"statusCode":403,"code":"FLIGHT_FORBIDDEN","error":"Forbidden","message":"Forbidden"}'
  for (const path of ['sync', 'async', 'after']) t.equal(await ask(app, `GET /${path}`), forbidden)
  t.equal(await ask(app, 'GET /falsy'), '200 open')
})

const answers: Record<string, [(ctx) => unknown, RegExp]> = {
  json: [(ctx) => ctx.json('no', 401), /^401 "no"$/],
  jsonHalt: [(ctx) => ctx.jsonHalt('no', 401), /^401 "no"$/],
  redirect: [(ctx) => ctx.redirect('/login'), /^303$/],
  notFound: [(ctx) => ctx.notFound(), /^404 .*not found/],
  methodNotFound: [(ctx) => ctx.methodNotFound(), /^405 /],
  error: [(ctx) => ctx.error(Object.assign(new Error('no'), { statusCode: 409 })), /^409 /],
  halt: [(ctx) => ctx.halt(401, 'no'), /^401 no$/],
  stop: [(ctx) => ctx.stop(401), /^401$/],
  'reply.send': [(ctx) => ctx.reply.code(401).send('no'), /^401 no$/],
  'reply.redirect': [(ctx) => ctx.reply.redirect('/login'), /^302$/],
  'the raw response': [(ctx) => ctx.reply.hijack().raw.writeHead(401).end('no'), /^401 no$/],
}

for (const [name, [answer, expected]] of Object.entries(answers)) {
  t.test(`a before that answers with ${name} ends the request, also behind a slow onSend hook`, async (t) => {
    const app = await build(t)
    app.addHook('onSend', (_request, _reply, payload) => tick(payload))
    let ran = 0
    const later = () => ran++
    const forms = {
      sync: (ctx) => void answer(ctx),
      async: async (ctx) => void answer(await tick(ctx)),
      false: (ctx) => (answer(ctx), false),
    }
    for (const [form, before] of Object.entries(forms)) {
      app.flight.get(`/${form}`, { middleware: [before, later] }, later)
      app.flight.get(`/${form}/validated`, { schema, middleware: before }, later)
    }
    for (const form of Object.keys(forms)) {
      t.match(await ask(app, `GET /${form}`), expected, form)
      t.match(await ask(app, `GET /${form}/validated`), expected, form)
    }
    t.equal(ran, 0)
    t.strictSame(errors(app), [])
  })
}

t.test('a before that only writes or sets a header does not end the request', async (t) => {
  const app = await build(t)
  app.flight.get('/', { middleware: [(ctx) => ctx.write('a'), (ctx) => ctx.reply.header('x-a', '1')] }, () => 'b')
  t.has(await app.inject('/'), { body: 'ab', headers: { 'x-a': '1' } })
})

t.test('an after can change the status, the headers and the body', async (t) => {
  const app = await build(t)
  const after = async (ctx) => {
    await tick()
    ctx.json({ data: JSON.parse(ctx.response.getBody()) }, 201)
    ctx.response.header('x-after', 'yes')
  }
  app.flight.get('/', { middleware: { after } }, () => [1])
  t.has(await app.inject('/'), { statusCode: 201, body: '{"data":[1]}', headers: { 'x-after': 'yes' } })
})

t.test('afters do not run after a halt or an error', async (t) => {
  const app = await build(t)
  const middleware = { after: () => t.fail('the after ran') }
  app.flight.get('/halt', { middleware }, (ctx) => ctx.halt(202, 'final'))
  app.flight.get('/error', { middleware }, () => Promise.reject(new Error('boom')))
  t.equal(await ask(app, 'GET /halt'), '202 final')
  t.match(await ask(app, 'GET /error'), /^500/)
})

t.test('what is not middleware is refused where it is declared', async (t) => {
  const app = await build(t)
  for (const middleware of ['auth', null, {}, class {}, [undefined]] as any[]) {
    t.throws(() => app.flight.get('/', { middleware }, () => ''), { message: /before\(\) or after\(\)/ })
  }
})
