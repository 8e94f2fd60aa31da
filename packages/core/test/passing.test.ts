import { setImmediate as tick } from 'node:timers/promises'
import cookie from '@fastify/cookie'
import rateLimit from '@fastify/rate-limit'
import t from 'tap'
import { ask, build, errors, listen } from './support/app.ts'

const STAGES = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'onSend', 'onResponse']

t.test('true and ctx.pass() go on to the next route, and nothing else does', async (t) => {
  const app = await build(t)
  app.flight.route('/x/@how', (ctx, how) => ({ true: true, one: 1, text: 'true' })[how] ?? ctx.pass())
  app.flight.route('/x/*', async (ctx) => {
    await tick()
    ctx.pass()
  })
  app.flight.route('/@a/@b', (ctx, ...values) => [values, ctx.params, ctx.req.params, ctx.req.routeOptions.url])
  t.equal(await ask(app, 'GET /x/true'), '200 [["x","true"],{"a":"x","b":"true"},{"a":"x","b":"true"},"/:a/:b"]')
  t.match(await ask(app, 'GET /x/call'), /^200 \[\["x","call"\]/)
  t.equal(await ask(app, 'GET /x/one'), '200 1')
  t.equal(await ask(app, 'GET /x/text'), '200 true')
})

t.test('a pass that is swallowed still passes, and what follows it is dropped', async (t) => {
  const app = await build(t)
  app.flight.route('/x', (ctx) => {
    ctx.write('kept ')
    try {
      ctx.pass()
    } catch {
      ctx.json({ dropped: true }, 500)
    }
    return 'dropped'
  })
  app.flight.route('/x', () => 'next')
  t.equal(await ask(app, 'GET /x'), '200 kept next')
})

t.test("each route's middleware runs around its own handler", async (t) => {
  const app = await build(t)
  const around = (name) => ({ before: (ctx) => ctx.write(`${name}( `), after: (ctx) => ctx.write(`)${name} `) })
  app.flight.before((call) => call.ctx.write('start '))
  app.flight.route('/x', () => true).addMiddleware(around('a'))
  app.flight.route('/x', () => t.fail('ran')).addMiddleware((ctx) => ctx.pass())
  app.flight.route('/x', { config: {} }, (ctx) => ctx.write('c ')).addMiddleware(around('c'))
  t.equal(await ask(app, 'GET /x'), '200 start a( )a c( c )c')
})

t.test('hooks run once on a pass between plain routes of one scope', async (t) => {
  const app = await build(t)
  await app.register(rateLimit, { max: 2 })
  const ran: string[] = []
  for (const stage of STAGES) app.addHook(stage, async () => void ran.push(stage))
  app.flight.route('/x', () => t.fail('ran')).addMiddleware((ctx) => ctx.pass())
  app.flight.route('/x', () => true)
  app.flight.route('/x', (ctx) => ctx.req.body)
  const response = await app.inject({ method: 'POST', url: '/x', body: { a: 1 } })
  t.has(response, { body: '{"a":1}', headers: { 'x-ratelimit-remaining': '1' } })
  t.strictSame(ran, STAGES)
})

t.test('a hook that onRoute gave to the second route alone still runs', async (t) => {
  for (const stage of STAGES.slice(0, 4)) {
    const app = await build(t)
    app.addHook('onRoute', (route) => {
      if (route.url === '/admin') route[stage] = async (_, reply) => reply.code(401).send(stage)
    })
    app.flight.route('*', () => true)
    app.flight.route('/admin', () => t.fail('ran'))
    t.equal(await ask(app, 'GET /admin'), `401 ${stage}`)
  }
})

t.test('a pass into another scope keeps all that the request has gathered', async (t) => {
  const app = await build(t, {}, { rewriteUrl: (raw) => raw.url.replace('/old', '') })
  await app.register(async (first) => {
    await first.register(cookie)
    first.decorateRequest('user', null)
    first.addHook('onRequest', async (request) => void (request.user = 'kim'))
    first.flight.post('*', (ctx) => {
      ctx.set('seen', ctx.req.id)
      ctx.response.status(201).header('x-first', 'yes').write('written ')
      ctx.reply.setCookie('a', '1').header('set-cookie', 'b=2')
      return true
    })
  })
  await app.register(async (second) => {
    second.decorateRequest('scope', 'second')
    second.addHook('preParsing', async (_request, _reply, payload) => {
      await payload.toArray()
    })
    second.flight
      .post('/old/@id', ({ req }, id) => [id, req.user, req.scope, req.body.text, req.query.q].join())
      .addMiddleware((ctx) => ctx.get('seen') === ctx.req.id)
  })

  const response = await fetch(`${await listen(app)}/old/old/7?q=x`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"text":"body"}',
  })
  t.equal(await response.text(), 'written 7,kim,second,body,x')
  t.strictSame([response.status, response.headers.get('x-first')], [201, 'yes'])
  t.strictSame(response.headers.getSetCookie(), ['b=2', 'a=1; SameSite=Lax'])
  await app.close()
  t.strictSame(
    app.logs.filter((line) => line.reqId).map(({ reqId, msg }) => `${reqId} ${msg}`),
    ['req-1 incoming request', 'req-1 request completed'],
  )
})

t.test("the second route's schema, config and rate limit hold after a pass", async (t) => {
  const app = await build(t)
  await app.register(rateLimit, { max: 100 })
  app.flight.get('/n/*', () => true)
  const schema = {
    params: { type: 'object', properties: { id: { type: 'integer' } } },
    response: { 200: { type: 'object', properties: { id: {} } } },
  }
  app.flight.get('/n/@id', { schema, config: { rateLimit: { max: 2 } } }, (ctx) => ({ ...ctx.req.params, secret: 1 }))
  t.equal(await ask(app, 'GET /n/7'), '200 {"id":7}')
  t.match(await ask(app, 'GET /n/x'), /^400 .*params\/id must be integer/)
  t.match(await ask(app, 'GET /n/7'), /^429/)
})

t.test("the first route's schema and config do not reach the second", async (t) => {
  const app = await build(t)
  app.addHook('onRequest', async (request, reply) =>
    request.routeOptions.config.open || request.query.key ? undefined : reply.code(401).send(),
  )
  const schema = {
    querystring: { type: 'object', properties: { n: { type: 'integer' } } },
    response: { 200: { type: 'object', properties: {} } },
  }
  app.flight.get('/x', { schema, config: { open: true } }, () => true)
  app.flight.get('/x', (ctx) => ctx.req.query)
  t.equal(await ask(app, 'GET /x'), '401')
  t.equal(await ask(app, 'GET /x?n=1&key=k'), '200 {"n":"1","key":"k"}')
})

t.test("with no route left it is a 404, from the handler for the URL's prefix", async (t) => {
  const app = await build(t)
  app.flight.route('*', (ctx) => {
    ctx.write('dropped')
    return true
  })
  app.get('/*', () => 'native wildcard')
  app.setNotFoundHandler((_, reply) => reply.code(404).send('root'))
  await app.register(
    async (api) => {
      api.decorateRequest('area', 'api')
      api.setNotFoundHandler((request, reply) => reply.code(404).send(request.area))
    },
    { prefix: '/api' },
  )
  t.equal(await ask(app, 'GET /x'), '404 root')
  t.equal(await ask(app, 'GET /api/x'), '404 api')
})

t.test('HEAD has no body after a pass', async (t) => {
  const app = await build(t)
  app.flight.get('*', () => true)
  app.flight.get('/plain', () => 'body')
  app.flight.get('/own', { config: {} }, () => 'body')
  for (const url of ['/plain', '/own']) {
    t.has(await app.inject({ method: 'HEAD', url }), { statusCode: 200, body: '', headers: { 'content-length': '4' } })
  }
})

t.test('an error after a pass is answered and logged once', async (t) => {
  const app = await build(t)
  app.flight.route('*', async () => true)
  app.flight.route('/handler', { config: {} }, () => Promise.reject(new Error('in the handler')))
  app.flight.route('/hook', { onRequest: () => Promise.reject(new Error('in a hook')) }, () => 'x')
  t.match(await ask(app, 'GET /handler'), /^500/)
  t.match(await ask(app, 'GET /hook'), /^500/)
  t.strictSame(errors(app), ['in the handler', 'in a hook'])
})

t.test('a filter on start cannot pass, since the filters after it would be skipped', async (t) => {
  const app = await build(t)
  app.flight.before(({ ctx }) => ctx.pass())
  app.flight.route('/x', () => t.fail('ran'))
  app.flight.route('/x', () => t.fail('ran'))
  t.match(await ask(app, 'GET /x'), /^500/)
  t.match(errors(app), [/only a handler or its middleware can/])
})
