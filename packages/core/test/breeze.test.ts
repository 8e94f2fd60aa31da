import { setTimeout as sleep } from 'node:timers/promises'
import { currentContext } from '@fastify-flight/core'
import t from 'tap'
import { ask, build, errors, listen } from './support/app.ts'
import { hasHandlerTimeout } from './support/version.ts'

t.test('the built-in conditions pass to the next route unless they hold', async (t) => {
  const app = await build(t)
  const firefox = /Firefox/g
  app.flight.get('/', (ctx) => (ctx.condition('hostNameIs', 'Admin.example.com'), 'admin'))
  app.flight.get('/', (ctx) => (ctx.condition('userAgentMatches', firefox), 'firefox'))
  app.flight.get('/', (ctx) => (ctx.condition('userAgentMatches', 'curl'), 'curl'))
  const from = (headers) => ask(app, 'GET /', { headers })
  t.equal(await from({ host: 'admin.EXAMPLE.com:8080' }), '200 admin')
  for (let round = 0; round < 2; round++) t.equal(await from({ 'user-agent': 'Firefox/1' }), '200 firefox')
  t.equal(await from({ 'user-agent': 'CURL/8' }), '200 curl')
  t.match(await from({ 'x-forwarded-host': 'admin.example.com' }), /^404/)
})

t.test("an application's condition gets the context and its arguments, in middleware too", async (t) => {
  const app = await build(t)
  app.flight.condition('queryIs', (ctx, name, value) => ctx.request.query[name] === value)
  app.flight.get('/', () => 'first').addMiddleware(async (ctx) => ctx.condition('queryIs', 'v', '1'))
  app.flight.get('/', () => 'second')
  t.equal(await ask(app, 'GET /?v=1'), '200 first')
  t.equal(await ask(app, 'GET /?v=2'), '200 second')
})

t.test('an asynchronous or unknown condition is an error, and never counts as true', async (t) => {
  const app = await build(t)
  app.flight.condition('async', async () => false)
  // oxlint-disable-next-line unicorn/no-thenable -- as a query builder is
  app.flight.condition('thenable', () => ({ then: (resolve) => resolve(false) }))
  app.flight.get('/@name', (ctx, name) => (ctx.condition(name), 'let in'))
  for (const name of ['async', 'thenable', 'hostnameIs']) t.match(await ask(app, `GET /${name}`), /^500/)
  t.match(errors(app), [/returned a promise/, /returned a promise/, /no condition "hostnameIs".*hostNameIs/])
})

t.test('a filter on route rewrites the patterns of shorthands and groups too', async (t) => {
  const app = await build(t)
  app.flight.before('route', ({ params }) => void (params[0] = params[0].replace('{id}', '@id:[0-9]+')))
  app.flight.route('GET /a/{id}', (_ctx, id) => id)
  app.flight.get('/b/{id}', (_ctx, id) => id)
  app.flight.group('/c', (router) => router.get('/{id}', (_ctx, id) => id))
  for (const path of ['a', 'b', 'c']) t.equal(await ask(app, `GET /${path}/7`), '200 7')
  t.match(await ask(app, 'GET /a/x'), /^404/)
})

t.test('a nameless before and after run once around each request, however often it is passed', async (t) => {
  const app = await build(t)
  app.flight.before(({ ctx }) => (ctx.request.query.stop ? ctx.halt(401, 'stopped') : void ctx.write('(')))
  app.flight.after(({ ctx }) => void ctx.write(')'))
  app.flight.get('/', () => true)
  app.flight.get('/', () => 'body')
  app.get('/native', async () => 'native')
  t.equal(await ask(app, 'GET /'), '200 (body)')
  t.equal(await ask(app, 'GET /?stop=1'), '401 stopped')
  t.equal(await ask(app, 'GET /native'), '200 native')
})

t.test('an ordinary Fastify plugin bundles routes, helpers and conditions', async (t) => {
  const app = await build(t)
  async function blog(scope, { title }) {
    scope.flight.map('heading', (text) => `${title}: ${text}`)
    scope.flight.condition('isPreview', (ctx) => 'preview' in ctx.request.query)
    scope.flight.get('/@slug', (ctx, slug) => (ctx.condition('isPreview'), ctx.heading(`draft of ${slug}`)))
    scope.flight.get('/@slug', { alias: 'post' }, (ctx, slug) => ctx.heading(slug))
  }
  await app.register(blog, { prefix: '/blog', title: 'News' })
  app.flight.get('/', (ctx) => ctx.heading(ctx.getUrl('post', { slug: 'a' })))
  t.equal(await ask(app, 'GET /blog/a?preview'), '200 News: draft of a')
  t.equal(await ask(app, 'GET /blog/a'), '200 News: a')
  t.equal(await ask(app, 'GET /'), '200 News: /blog/a')
})

t.test('currentContext is the same in hooks, after the body, in timers and after a pass', async (t) => {
  const app = await build(t, { ambient: true })
  const seen = new Map()
  const note = (place) => void seen.set(place, currentContext())
  const hooks = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'preSerialization', 'onSend']
  for (const hook of hooks) app.addHook(hook, async () => note(hook))
  app.flight.post('/', () => (note('first'), true))
  app.flight.post('/', { schema: { body: { type: 'object' } } }, async (ctx) => {
    await new Promise((resolve) => setTimeout(() => resolve(note('timer'))))
    return [...seen.values()].map((context) => context === ctx)
  })
  const origin = await listen(app)
  const form = new FormData()
  form.set('file', new Blob(['x'.repeat(200_000)]))
  for (const body of [new URLSearchParams({ a: 'x'.repeat(200_000) }), form]) {
    seen.clear()
    t.same(await (await fetch(origin, { method: 'POST', body })).json(), Array(6).fill(true))
    t.same([seen.size, new Set(seen.values()).size], [8, 1])
  }
})

t.test('currentContext works in error handlers, for a 404, a 405, a bad body and a timeout', async (t) => {
  const app = await build(t, { ambient: true })
  app.flight.onError((ctx) => String(currentContext() === ctx))
  app.flight.post('/', (ctx) => ctx.fail(409))
  app.flight.get('/slow', { handlerTimeout: 10 }, () => new Promise(() => {}))
  const origin = await listen(app)
  const answer = async (path, init = {}) => {
    const response = await fetch(origin + path, init)
    return `${response.status} ${await response.text()}`
  }
  t.equal(await answer('/', { method: 'POST' }), '409 true')
  t.equal(await answer('/', { method: 'POST', body: '{', headers: { 'content-type': 'application/json' } }), '400 true')
  t.equal(await answer('/'), '405 true')
  t.equal(await answer('/none'), '404 true')
  if (hasHandlerTimeout) t.equal(await answer('/slow'), '503 true')
})

t.test('overlapping requests each have their own current context', async (t) => {
  const app = await build(t, { ambient: true })
  app.flight.post('/@id', async (_ctx, id) => {
    await sleep(Number(id) % 7)
    return `${currentContext().params.id} ${String(currentContext().request.data.id)}`
  })
  const origin = await listen(app)
  const ids = Array.from({ length: 50 }, (_, id) => String(id))
  const send = async (id) =>
    (await fetch(`${origin}/${id}`, { method: 'POST', body: new URLSearchParams({ id }) })).text()
  t.same(
    await Promise.all(ids.map(send)),
    ids.map((id) => `${id} ${id}`),
  )
})

t.test('currentContext throws outside a request, on a native route, and without the option', async (t) => {
  t.throws(currentContext, { code: 'FLIGHT_NO_CURRENT_CONTEXT' })
  const off = await build(t)
  off.flight.get('/', () => currentContext().request.url)
  t.match(await ask(off, 'GET /'), /^500/)
  t.match(errors(off), [/ambient: true/])

  const on = await build(t, { ambient: true })
  on.get('/', async () => currentContext().request.url)
  t.match(await ask(on, 'GET /'), /FLIGHT_NO_CURRENT_CONTEXT/)
})
