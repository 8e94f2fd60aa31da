import { EventEmitter, once } from 'node:events'
import { setImmediate as tick } from 'node:timers/promises'
import t from 'tap'
import { Request, Response, Router } from '@fastify-flight/core'
import { ask, build, errors, listen, warnings } from './support/app.ts'

// The tests map names that no module augmentation declares.
const start = (t, options = {}): Promise<any> => build(t, options)

t.test('a mapped method is on the engine and on ctx, and this is whichever was called', async (t) => {
  const app = await start(t)
  app.flight.map('self', function (this: unknown) {
    return this
  })
  app.flight.route('/', (ctx) => ({ same: ctx.self() === ctx }))
  t.equal(app.flight.self(), app.flight)
  t.equal(await ask(app, 'GET /'), '200 {"same":true}')
})

t.test('an overridden built-in stays callable under its underscore name', async (t) => {
  const app = await start(t)
  app.flight.map('json', function (this: any, data, status) {
    this._json({ data }, status)
  })
  app.flight.map('getUrl', function (this: any, alias) {
    return `${this._getUrl(alias)}?v=2`
  })
  app.flight.route('/a', { alias: 'a' }, (ctx) => ctx.json(ctx.getUrl('a'), 201))
  app.flight.route('/halt', (ctx) => ctx.jsonHalt(1, 202))
  t.equal(app.flight.getUrl('a'), '/a?v=2')
  t.equal(await ask(app, 'GET /a'), '201 {"data":"/a?v=2"}')
  t.equal(await ask(app, 'GET /halt'), '202 {"data":1}')
})

t.test('a mapped halt still stops the handler, after its filters have run', async (t) => {
  const app = await start(t)
  app.flight.map('halt', function (this: any, status, message) {
    this._halt(status, `[${message}]`)
  })
  app.flight.after('halt', ({ ctx }) => ctx.write('!'))
  app.flight.route('/', (ctx) => {
    ctx.halt(418, 'tea')
    t.fail('the handler went on')
  })
  t.equal(await ask(app, 'GET /'), '418 [tea]!')
})

t.test('core names cannot be mapped, registered or filtered', async (t) => {
  const { flight } = await start(t)
  const reserved = { code: 'FLIGHT_RESERVED_NAME', message: /Choose another name/ }
  for (const name of ['map', 'register', 'before', 'set', 'get', 'reply', 'then', '__proto__', '_json']) {
    t.throws(() => flight.map(name, () => {}), reserved, name)
    t.throws(() => flight.register(name, Map), reserved, name)
    t.throws(() => flight.before(name, () => {}), reserved, name)
  }
  t.throws(() => flight.register('json', Map), reserved)
})

t.test('a request helper called on the engine says to call it on ctx', async (t) => {
  const { flight } = await start(t)
  t.throws(() => flight.json({}), { code: 'FLIGHT_NEEDS_REQUEST', message: /ctx\.json\(\)/ })
})

t.test('a registered class is built on first use and shared, and false gives a new one', async (t) => {
  const app = await start(t)
  let built = 0
  class Mailer {
    id = ++built
    sender = ''
    host: string
    constructor(host) {
      this.host = host
    }
  }
  app.flight.register('mailer', Mailer, ['smtp'], (mailer) => (mailer.sender = 'shop'))
  app.flight.route('/', (ctx) => ctx.mailer())
  t.equal(built, 0)
  t.equal(app.flight.mailer(), app.flight.mailer())
  t.same(app.flight.mailer(false), { id: 2, sender: 'shop', host: 'smtp' })
  t.equal(await ask(app, 'GET /'), '200 {"id":1,"sender":"shop","host":"smtp"}')
})

t.test('an asynchronous set-up runs once for all callers, and again after it failed', async (t) => {
  const { flight } = await start(t)
  let attempts = 0
  flight.register('cache', Map, [], async (cache) => {
    await tick()
    if (++attempts === 1) throw new Error('not yet')
    cache.set('ready', true)
  })
  await t.rejects(flight.cache(), { message: 'not yet' })
  const [first, second] = await Promise.all([flight.cache(), flight.cache()])
  t.equal(first, second)
  t.equal(first.get('ready'), true)
  t.equal(attempts, 2)
})

t.test('a per-request instance belongs to one request and is disposed after it', async (t) => {
  const app = await start(t)
  const closed: number[] = []
  let built = 0
  class Unit {
    id = ++built
    close = () => closed.push(this.id)
  }
  app.flight.register('unit', Unit, [], { lifetime: 'request' })
  app.flight.route('/', (ctx) => [ctx.unit().id, ctx.unit().id, closed.includes(built)])
  t.equal(await ask(app, 'GET /'), '200 [1,1,false]')
  t.equal(await ask(app, 'GET /'), '200 [2,2,false]')
  await tick()
  t.strictSame(closed, [1, 2])
  t.throws(() => app.flight.unit(), { code: 'FLIGHT_NEEDS_REQUEST' })
})

t.test('a per-request instance that is built after the response is disposed too', async (t) => {
  const app = await start(t)
  const closings = new EventEmitter()
  class Unit {
    close = () => closings.emit('close', this)
  }
  let context
  app.flight.register('unit', Unit, [], { lifetime: 'request' })
  app.flight.route('/', (ctx) => void (context = ctx).unit())
  const origin = await listen(app)
  await Promise.all([once(closings, 'close'), fetch(origin)])
  const late = context.unit()
  t.equal((await once(closings, 'close'))[0], late)
})

t.test('closing disposes the built instances, newest first, even if one fails', async (t) => {
  const app = await start(t)
  const closed: string[] = []
  const disposable = (name, key) =>
    class {
      [key]() {
        closed.push(name)
        if (name === 'b') throw new Error('stuck')
      }
    }
  const keys = { a: 'close', b: Symbol.dispose, c: Symbol.asyncDispose, unused: 'close' }
  for (const [name, key] of Object.entries(keys)) app.flight.register(name, disposable(name, key))
  for (const name of ['a', 'b', 'c']) app.flight[name]()
  app.flight.unregister('a')
  await app.close()
  t.strictSame(closed, ['c', 'b', 'a'])
  t.strictSame(errors(app), ['A registered class failed to close'])
})

t.test('a class can be replaced and removed, and a mapped method wins over it', async (t) => {
  const { flight } = await start(t)
  flight.register('store', Map)
  t.type(flight.store(), Map)
  flight.register('store', Set)
  t.type(flight.store(), Set)
  flight.unregister('store')
  t.equal(flight.store, undefined)
  flight.map('store', () => 'mapped')
  flight.register('store', Map)
  t.equal(flight.store(), 'mapped')
})

t.test('router, request and response can be replaced by subclasses', async (t) => {
  const app = await start(t)
  class Versioned extends Router {
    override route(pattern, ...rest) {
      return super.route(`/v1${pattern}`, ...(rest as [never]))
    }
  }
  class Loud extends Request {
    get shout() {
      return this.url.toUpperCase()
    }
  }
  class Bracketed extends Response {
    override write(text) {
      return super.write(`[${text}]`)
    }
  }
  app.flight.register('router', Versioned)
  app.flight.register('request', Loud)
  app.flight.register('response', Bracketed)
  app.flight.get('/a', (ctx) => ctx.write(ctx.request.shout))
  t.type(app.flight.router(), Versioned)
  t.equal(await ask(app, 'GET /v1/a'), '200 [/V1/A]')
  app.flight.unregister('response')
  t.equal(await ask(app, 'GET /v1/a'), '200 /V1/A')
  t.throws(() => app.flight.register('request', Map), { message: /a subclass of Request/ })
})

t.test('the set-up of a request or response subclass may not be asynchronous', async (t) => {
  const app = await start(t, { debug: true })
  app.flight.register('request', class extends Request {}, [], async () => {})
  app.flight.register('response', class extends Response {}, [], async () => {})
  app.flight.route('/@name', (ctx, name) => typeof ctx[name])
  t.match(await ask(app, 'GET /request'), /^500 .*FLIGHT_MUST_BE_SYNC/)
  t.match(await ask(app, 'GET /response'), /^500 .*FLIGHT_MUST_BE_SYNC/)
})

t.test('filters change the parameters and the output, and a synchronous method stays so', async (t) => {
  const app = await start(t)
  const contexts: unknown[] = []
  app.flight.before('hello', ({ params, ctx }) => {
    params[0] = 'Fred'
    contexts.push(ctx?.req.url)
  })
  app.flight.map('hello', (name) => `Hello, ${name}!`)
  app.flight.after('hello', (call) => void (call.output += ' Bye!'))
  app.flight.route('/', (ctx) => [ctx.hello('Bob')])
  t.equal(app.flight.hello('Bob'), 'Hello, Fred! Bye!')
  t.equal(await ask(app, 'GET /'), '200 ["Hello, Fred! Bye!"]')
  t.strictSame(contexts, [undefined, '/'])
})

for (const [kind, wrap] of Object.entries({ synchronous: (value) => value, asynchronous: (value) => tick(value) })) {
  t.test(`false from a ${kind} filter skips the rest of its side only`, async (t) => {
    const { flight } = await start(t)
    const seen: string[] = []
    const note = (name, result?) => () => wrap(seen.push(name) && result)
    flight.map('work', note('work', 'done'))
    for (const side of ['before', 'after']) {
      flight[side]('work', note(`${side} 1`))
      flight[side]('work', note(`${side} 2`, false))
      flight[side]('work', note(`${side} 3`))
    }
    t.equal(await flight.work(), 'done')
    t.strictSame(seen, ['before 1', 'before 2', 'work', 'after 1', 'after 2'])
  })
}

t.test("a filter may be [object, 'method'], and may be on a registered class", async (t) => {
  const { flight } = await start(t)
  const seeder = {
    value: 7,
    seed({ output }) {
      output.add(this.value)
    },
  }
  flight.register('numbers', Set)
  flight.after('numbers', [seeder, 'seed'])
  t.strictSame([...flight.numbers()], [7])
  t.throws(() => flight.after('numbers', [seeder, 'sow']), { code: 'FLIGHT_MISSING_METHOD' })
})

t.test('a filter on a name that nothing has is logged at start-up', async (t) => {
  const app = await start(t)
  app.flight.before('jsno', () => {})
  await app.ready()
  t.match(warnings(app), [/"jsno"/])
})

t.test('a filter with no name runs around routes, 404, 405 and OPTIONS, and not native routes', async (t) => {
  const app = await start(t)
  app.flight.before(({ ctx }) => ctx.response.header('x-before', 'yes'))
  app.flight.after(async ({ ctx }) => ctx.response.header('x-after', await tick(ctx.response.status())))
  app.flight.get('/a', () => 'a')
  app.get('/native', () => 'native')
  for (const [request, status] of Object.entries({ 'GET /a': 200, 'GET /b': 404, 'PUT /a': 405, 'OPTIONS /a': 204 })) {
    const [method, url] = request.split(' ')
    const headers = { 'x-before': 'yes', 'x-after': String(status) }
    t.has(await app.inject({ method, url }), { statusCode: status, headers }, request)
  }
  t.equal((await app.inject('/native')).headers['x-before'], undefined)
})

t.test('a filter before start that answers ends the request', async (t) => {
  const app = await start(t)
  app.flight.before('start', async ({ ctx }) => ctx.json(await tick('closed'), 503))
  app.flight.before('start', () => t.fail('the next filter ran'))
  app.flight.get('/', () => t.fail('the handler ran'))
  t.equal(await ask(app, 'GET /'), '503 "closed"')
  t.equal(await ask(app, 'GET /missing'), '503 "closed"')
})

t.test('a filter after start changes the status and the body', async (t) => {
  const app = await start(t)
  app.flight.after('start', ({ ctx }) => {
    const body = ctx.response.getBody()
    ctx.response.status(201).clearBody().write(body.toUpperCase())
  })
  app.flight.get('/text', () => tick('quiet'))
  app.flight.get('/json', { schema: { querystring: { type: 'object' } } }, () => ({ a: 'b' }))
  t.equal(await ask(app, 'GET /text'), '201 QUIET')
  t.equal(await ask(app, 'GET /json'), '201 {"A":"B"}')
})

t.test('a mapped start that awaits the built-in wraps the request and can catch its error', async (t) => {
  const app = await start(t)
  app.flight.map('start', async function (this: any) {
    this.write('(')
    try {
      await this._start()
    } catch {
      this.write('caught')
    }
    this.write(')')
  })
  app.flight.get('/', async (ctx) => ctx.write(await tick('a')))
  app.flight.get('/bad', () => Promise.reject(new Error('bad')))
  t.equal(await ask(app, 'GET /'), '200 (a)')
  t.equal(await ask(app, 'GET /bad'), '200 (caught)')
})

t.test('a mapped start that does not await the built-in loses neither its answer nor its error', async (t) => {
  const app = await start(t)
  app.flight.map('start', function (this: any) {
    this._start()
  })
  app.flight.after('start', ({ ctx }) => ctx.write('!'))
  app.flight.get('/', () => tick('a'))
  app.flight.get('/bad', () => Promise.reject(new Error('bad')))
  t.equal(await ask(app, 'GET /'), '200 a!')
  t.match(await ask(app, 'GET /bad'), /^500/)
  t.strictSame(errors(app), ['bad'])
})

t.test('a filter before route rewrites patterns, however they are declared', async (t) => {
  const app = await start(t)
  app.flight.before('route', ({ params }) => void (params[0] = params[0].replace('{id}', '@id')))
  app.flight.route('GET /a/{id}', (_, id) => id)
  app.flight.get('/b/{id}', (_, id) => id)
  app.flight.group('/c', (router) => router.get('/{id}', (_, id) => id))
  for (const path of ['a', 'b', 'c']) t.equal(await ask(app, `GET /${path}/7`), '200 7')
})

t.test('a promise is refused where the caller cannot wait for it', async (t) => {
  const app = await start(t, { debug: true })
  const names = ['halt', 'jsonHalt', 'stop', 'pass']
  app.flight.route('/@name', (ctx, name) => ctx[name]())
  t.throws(() => app.flight.group('/g', async () => {}), { code: 'FLIGHT_MUST_BE_SYNC' })
  for (const name of [...names, 'route']) app.flight.before(name, () => Promise.reject(new Error('late')))
  t.throws(() => app.flight.get('/x', () => ''), { code: 'FLIGHT_MUST_BE_SYNC' })
  for (const name of names) t.match(await ask(app, `GET /${name}`), /^500 .*FLIGHT_MUST_BE_SYNC/, name)
})

t.test('variables are set, read, tested and cleared', async (t) => {
  const { flight } = await start(t)
  flight.set('a', null)
  flight.set({ b: 2, c: 3 })
  t.strictSame([flight.get('a'), flight.has('a'), flight.get('z'), flight.has('z')], [null, true, undefined, false])
  t.has(flight.get(), { a: null, b: 2, c: 3 })
  flight.clear('b')
  t.strictSame([flight.has('b'), flight.has('c')], [false, true])
  flight.clear()
  t.strictSame([flight.has('c'), flight.get('flight.log_errors')], [false, true])
})

t.test("a request's variables lie over the application's and never change them", async (t) => {
  const app = await start(t)
  app.flight.set({ a: 1, b: 2, c: 3 })
  const read = (ctx) => ['a', 'b', 'c'].map((name) => ctx.get(name) ?? ctx.has(name))
  app.flight.get('/read', read)
  app.flight.get('/change', (ctx) => (ctx.set('a', 9), ctx.clear('b'), read(ctx)))
  app.flight.get('/clear', (ctx) => (ctx.clear(), read(ctx)))
  t.equal(await ask(app, 'GET /change'), '200 [9,false,3]')
  t.equal(await ask(app, 'GET /clear'), '200 [false,false,false]')
  t.equal(await ask(app, 'GET /read'), '200 [1,2,3]')
})

t.test('settings are variables, for the application or for one request', async (t) => {
  const app = await start(t, { baseUrl: '/shop' })
  t.equal(app.flight.get('flight.base_url'), '/shop')
  app.flight.get('/own', (ctx) => (ctx.set('flight.base_url', '/mine'), ctx.getUrl('url')))
  app.flight.get('/url', { alias: 'url' }, (ctx) => ctx.getUrl('url'))
  app.flight.set({ 'flight.base_url': '/store', 'flight.case_sensitive': true })
  t.equal(await ask(app, 'GET /own'), '200 /mine/url')
  t.equal(await ask(app, 'GET /url'), '200 /store/url')
  t.match(await ask(app, 'GET /URL'), /^404/)
  app.flight.clear('flight.base_url')
  t.equal(await ask(app, 'GET /url'), '200 /shop/url')
})

t.test('listeners run in order until one gives false, and asynchronous ones are waited for', async (t) => {
  const { flight } = await start(t)
  const seen: unknown[] = []
  flight.onEvent('sale', (...args) => seen.push(args))
  t.equal(flight.triggerEvent('sale', 1, 2), undefined)
  flight.onEvent('sale', async () => seen.push(await tick('slow')) && false)
  flight.onEvent('sale', () => seen.push('skipped'))
  await flight.triggerEvent('sale', 3)
  t.strictSame(seen, [[1, 2], [3], 'slow'])
})

t.test("Flight's own events tell the course of a request", async (t) => {
  const app = await start(t)
  const seen: string[] = []
  const events = {
    'request.received': (request) => request.url,
    'route.matched': (route) => route.pattern,
    'middleware.executed': (_route, _middleware, side, seconds) => `${side} ${typeof seconds}`,
    'route.executed': (route, seconds) => `${route.params.id} ${typeof seconds}`,
    redirect: (url, status) => `${url} ${status}`,
    error: (error) => error.message,
    'response.sent': (response) => response.status(),
  }
  for (const [name, describe] of Object.entries<any>(events)) {
    app.flight.onEvent(`flight.${name}`, (...args) => seen.push(`${name} ${describe(...args)}`))
  }
  app.flight.get('/a/@id', { middleware: { before() {}, after() {} } }, (ctx) => ctx.redirect('/b'))
  app.flight.get('/bad', () => Promise.reject(new Error('boom')))
  await app.inject('/a/7')
  await tick()
  t.strictSame(seen.splice(0), [
    'request.received /a/7',
    'route.matched /a/@id',
    'middleware.executed before number',
    'redirect /b 303',
    'route.executed 7 number',
    'middleware.executed after number',
    'response.sent 303',
  ])
  await app.inject('/bad')
  await tick()
  t.strictSame(seen, ['request.received /bad', 'route.matched /bad', 'error boom', 'response.sent 500'])
})

t.test('a listener has ctx as this, and the request waits for it and fails with it', async (t) => {
  const app = await start(t)
  app.flight.onEvent('flight.route.matched', async function (this: any, route) {
    await tick()
    if (route.params.id === 'bad') throw new Error('refused')
    this.set('seen', route.params.id)
  })
  app.flight.get('/@id', (ctx) => ctx.get('seen'))
  t.equal(await ask(app, 'GET /7'), '200 7')
  t.match(await ask(app, 'GET /bad'), /^500/)
})

t.test('a controller class is built for each request with ctx, unless the method is static', async (t) => {
  const app = await start(t)
  let built = 0
  class Users {
    id = ++built
    ctx: unknown
    constructor(ctx) {
      this.ctx = ctx
    }
    show(ctx, name) {
      return [this.id, this.ctx === ctx, name]
    }
    field = () => 'field'
    static count() {
      return `${this.name} ${built}`
    }
  }
  app.flight.get('/count', [Users, 'count'])
  app.flight.get('/field', [Users, 'field'])
  app.flight.get('/object/@name', [new Users(null), 'show'])
  app.flight.get('/@name', [Users, 'show'])
  t.equal(await ask(app, 'GET /object/al'), '200 [1,false,"al"]')
  t.equal(await ask(app, 'GET /bo'), '200 [2,true,"bo"]')
  t.equal(await ask(app, 'GET /cy'), '200 [3,true,"cy"]')
  t.equal(await ask(app, 'GET /count'), '200 Users 3')
  t.equal(await ask(app, 'GET /field'), '200 field')
})

t.test('a container builds controllers and middleware, and what it does not know is built with ctx', async (t) => {
  const app = await start(t)
  class Part {
    name: string
    constructor(name) {
      this.name = typeof name === 'string' ? name : 'ctx'
    }
    before(ctx) {
      ctx.write(`${this.name} `)
    }
    show() {
      return this.name
    }
  }
  app.flight.get('/', { middleware: Part }, [Part, 'show'])
  app.flight.registerContainerHandler((Class, ctx) => tick(new Class(ctx.req.method)))
  t.equal(await ask(app, 'GET /'), '200 GET GET')
  app.flight.registerContainerHandler({ get: (Class) => new Class('got') })
  t.equal(await ask(app, 'GET /'), '200 got got')
  app.flight.registerContainerHandler(() => undefined)
  t.equal(await ask(app, 'GET /'), '200 ctx ctx')
})

t.test('two servers in one process share nothing', async (t) => {
  const [one, two] = [await start(t), await start(t)]
  one.flight.map('hello', () => 'hi')
  one.flight.register('store', Map)
  one.flight.set({ a: 1, 'flight.debug': true })
  one.flight.before('json', ({ params }) => void (params[0] = 'filtered'))
  one.flight.onEvent('flight.request.received', () => t.fail('the other server was heard'))
  one.flight.response.header('x-one', 'yes')
  two.flight.get('/', (ctx) => ctx.json([typeof ctx.hello, typeof ctx.store, ctx.has('a'), ctx.get('flight.debug')]))
  const response = await two.inject('/')
  t.strictSame(response.json(), ['undefined', 'undefined', false, false])
  t.equal(response.headers['x-one'], undefined)
  t.equal(two.flight.hello, undefined)
})
