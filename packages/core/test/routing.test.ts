import { Readable } from 'node:stream'
import t from 'tap'
import { ask, build, warnings } from './support/app.ts'

t.test('an earlier parameter route wins over a later literal one', async (t) => {
  const app = await build(t)
  app.flight.route('/team/@name', (_, name) => `member ${name}`)
  app.flight.route('/team/new', () => 'form')
  t.equal(await ask(app, 'GET /team/new'), '200 member new')
})

t.test('each shorthand declares its own method', async (t) => {
  const app = await build(t)
  const names = ['get', 'post', 'put', 'patch', 'delete']
  for (const name of names) app.flight[name]('/x', () => name)
  for (const name of names) t.equal(await ask(app, `${name.toUpperCase()} /x`), `200 ${name}`)
})

t.test('ctx.route and ctx.params describe the match', async (t) => {
  const app = await build(t)
  let seen
  app.flight.route(
    'GET|POST /u/@id(/v/@v)/*',
    { alias: 'files' },
    (ctx) => void (seen = [ctx.route, ctx.params, ctx.req.params]),
  )
  await app.inject('/U/7/a/b%20c/')
  const [{ regex, ...route }, params, native] = seen
  t.strictSame(params, { id: '7', v: undefined })
  t.strictSame(route, { pattern: '/u/@id(/v/@v)/*', methods: ['GET', 'POST'], params, splat: 'a/b c/', alias: 'files' })
  t.strictSame(native, { id: '7', '*': 'a/b c/' })
  t.strictSame([regex.test('/u/1/x'), regex.test('/x')], [true, false])
})

t.test('HEAD runs the GET route and sends no body', async (t) => {
  const app = await build(t)
  const endless = new Readable({
    read() {
      this.push('more')
    },
  })
  app.flight.get('/text', () => 'héllo')
  app.flight.route('/json', () => ({ a: 1 }))
  app.flight.get('/stream', () => endless)
  app.flight.get('/response', () => new Response('body', { status: 201, headers: { 'x-a': '1' } }))
  app.flight.get('/never', { exposeHeadRoute: false }, () => 'x')
  const head = (url) => app.inject({ method: 'HEAD', url })
  t.has(await head('/text'), { statusCode: 200, body: '', headers: { 'content-length': '6' } })
  t.has(await head('/json'), {
    body: '',
    headers: { 'content-length': '7', 'content-type': 'application/json; charset=utf-8' },
  })
  t.has(await head('/response'), { statusCode: 201, body: '', headers: { 'x-a': '1' } })
  t.has(await head('/stream'), { statusCode: 200, body: '' })
  t.ok(endless.destroyed)
  t.equal((await head('/never')).statusCode, 405)
})

t.test('OPTIONS gets 204 and Allow, unless a route names it', async (t) => {
  const app = await build(t)
  app.flight.get('/item/@id', () => t.fail('ran'))
  app.flight.route('PUT|DELETE /item/@id:[0-9]+', () => t.fail('ran'))
  app.flight.route('/any', () => t.fail('ran'))
  app.flight.route('OPTIONS /own', () => 'mine')
  const options = (url) => app.inject({ method: 'OPTIONS', url })
  t.has(await options('/ITEM/1/'), { statusCode: 204, body: '', headers: { allow: 'GET, HEAD, PUT, DELETE, OPTIONS' } })
  t.equal((await options('/item/x')).headers.allow, 'GET, HEAD, OPTIONS')
  t.equal((await options('/any')).headers.allow, 'GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS')
  t.equal(await ask(app, 'OPTIONS /own'), '200 mine')
  t.equal((await options('/none')).statusCode, 404)
})

t.test('a path that matches only under other methods gets 405 and Allow', async (t) => {
  const app = await build(t)
  app.flight.post('/item', () => 'x')
  app.put('/item', () => 'native')
  const response = await app.inject('/item')
  t.has(response, { statusCode: 405, headers: { allow: 'POST, OPTIONS, PUT' } })
  t.has(response.json(), { statusCode: 405, error: 'Method Not Allowed' })
})

t.test('a route that earlier ones wholly hide is logged once', async (t) => {
  const app = await build(t)
  const patterns = [
    'GET /team/@name',
    'GET /team/new',
    '/team/old',
    'GET /twice/@n:[0-9]+(/x)',
    'GET /twice/@n:[0-9]+(/x)',
    '/docs/*',
    'POST /docs/@a(/@b:[0-9]+)/*',
    '/n/@id:[0-9]+',
    '/n/7',
    '/n/@any',
    '/n(/@id)',
    '/only/@a:[^x]+',
    '/only/@b',
    'GET /both',
    'POST /both',
    'GET|POST /both',
  ]
  for (const pattern of patterns) app.flight.route(pattern, () => 'x')
  await app.ready()
  t.strictSame(
    warnings(app).map((message) => /^Route "(.*)" is hidden by the earlier "(.*)"/.exec(message)!.slice(1)),
    [
      ['GET /team/new', 'GET /team/@name'],
      ['GET /twice/@n:[0-9]+(/x)', 'GET /twice/@n:[0-9]+(/x)'],
      ['POST /docs/@a(/@b:[0-9]+)/*', '/docs/*'],
      ['/n/7', '/n/@id:[0-9]+'],
      ['GET|POST /both', 'GET /both'],
    ],
  )
})

t.test('groups nest, and their prefixes may be empty or hold parameters', async (t) => {
  const app = await build(t)
  app.flight.group('/teams/@team:[a-z]+/', (teams) => {
    teams.route('', (_, team) => `team ${team}`)
    teams.group('', (same) => same.post('/', () => 'hidden'))
    teams.group('(/v@version)/members', (members) => {
      members.get('/@id', (_, ...values) => values)
      app.flight.route('DELETE', () => 'cleared')
    })
    teams.get(/^\/(\d+)$/, (_, ...values) => values)
    teams.route('/a|/b', () => 'choice')
    teams.put('*', (ctx) => ctx.route.splat)
  })
  app.flight.get('/outside', () => 'outside')
  t.equal(await ask(app, 'POST /teams/red'), '200 team red')
  t.equal(await ask(app, 'GET /teams/red/members/7'), '200 ["red",null,"7"]')
  t.equal(await ask(app, 'GET /teams/red/v2/members/7'), '200 ["red","2","7"]')
  t.equal(await ask(app, 'DELETE /teams/red/members'), '200 cleared')
  t.equal(await ask(app, 'GET /teams/red/12'), '200 ["red","12"]')
  t.equal(await ask(app, 'GET /teams/red/b'), '200 choice')
  t.match(await ask(app, 'GET /b'), /^404/)
  t.equal(await ask(app, 'PUT /teams/red/x/y'), '200 x/y')
  t.equal(await ask(app, 'GET /outside'), '200 outside')
})

t.test("a group's middleware holds however its router is used", async (t) => {
  const app = await build(t)
  let kept
  app.flight.group('/a', (outer) => {
    outer.group(
      '/b',
      (inner) => {
        kept = inner
        outer.get('/outer', () => 'secret')
      },
      [() => false],
    )
  })
  kept.get('/later', () => 'secret')
  t.throws(() =>
    app.flight.group('/broken', () => {
      throw new Error('broken')
    }),
  )
  app.flight.get('/free', () => 'free')
  t.match(await ask(app, 'GET /a/b/outer'), /^403/)
  t.match(await ask(app, 'GET /a/b/later'), /^403/)
  t.equal(await ask(app, 'GET /free'), '200 free')
})

class Posts {
  index = () => 'index'
  create() {
    return 'create'
  }
  store() {
    return 'store'
  }
  show(_, ...ids) {
    return `show ${ids.join()}`
  }
  edit(_, id) {
    return `edit ${id}`
  }
  update(_, id) {
    return `update ${id}`
  }
  static destroy(_, id) {
    return `destroy ${id}`
  }
}

t.test('a resource has seven routes with aliases', async (t) => {
  const app = await build(t)
  app.flight.resource('/posts', Posts)
  const requests = [
    'GET /posts',
    'GET /posts/create',
    'POST /posts',
    'GET /posts/7',
    'GET /posts/7/edit',
    'PUT /posts/7',
    'DELETE /posts/7',
  ]
  t.strictSame(
    await Promise.all(requests.map((request) => ask(app, request))),
    ['index', 'create', 'store', 'show 7', 'edit 7', 'update 7', 'destroy 7'].map((body) => `200 ${body}`),
  )
  t.equal(app.flight.getUrl('posts.edit', { id: 7 }), '/posts/7/edit')
})

t.test('a resource takes only, except, aliasBase and middleware', async (t) => {
  const app = await build(t)
  app.flight.resource('/users/@user/posts', Posts, { only: ['show', 'index'], aliasBase: 'mine' })
  app.flight.resource('/locked', new Posts(), { except: ['create', 'edit'], middleware: [() => false] })
  app.flight.resource('/tags', { index: () => 'tags' })
  t.strictSame(
    app.flight
      .router()
      .getRoutes()
      .map(({ alias }) => alias),
    ['mine.index', 'mine.show', 'locked.index', 'locked.store', 'locked.show', 'locked.update', 'tags.index'],
  )
  t.throws(() => app.flight.resource('/x', {}, { only: ['show'] }), { code: 'FLIGHT_MISSING_METHOD' })
  t.throws(() => app.flight.resource('/x', Posts, { only: ['list'] }), /one of index, create/)
  t.throws(() => app.flight.resource('/x', Posts, { alias_base: 'x' }), /Did you mean "aliasBase"/)
  t.equal(await ask(app, 'GET /users/1/posts/2'), '200 show 1,2')
  t.match(await ask(app, 'GET /locked'), /^403/)
})

t.test('getUrl encodes values, drops unused parts, and adds prefixes and the base URL', async (t) => {
  const app = await build(t)
  const { flight } = app
  flight.get('/blog(/@year:[0-9]{4}(/@month))(/all)', () => '').setAlias('blog')
  flight.get('/café/@@user/@path:.+', { alias: 'file' }, () => '')
  flight.get('*', { alias: 'rest' }, () => '')
  await app.register(async (scope) => scope.flight.group('/v1', (v1) => v1.get('/', { alias: 'api' }, () => '')), {
    prefix: '/api/:tenant',
  })

  t.equal(flight.getUrl('blog'), '/blog')
  t.equal(flight.getUrl('blog', { year: 2031, month: null, other: 1 }), '/blog/2031')
  t.equal(flight.getUrl('blog', { year: 2031, month: 'a/b?#%' }), '/blog/2031/a%2Fb%3F%23%25')
  t.equal(flight.getUrl('file', { user: 'zoë', path: 'a b/c' }), '/caf%C3%A9/@zo%C3%AB/a%20b/c')
  t.equal(flight.getUrl('rest'), '/')
  t.equal(flight.getUrl('rest', { '*': '/example.com' }), '/%2Fexample.com')
  flight.set('flight.base_url', '/shop/')
  t.equal(flight.getUrl('api', { tenant: 0 }), '/shop/api/0/v1')
})

t.test('getUrl names what is wrong', async (t) => {
  const { flight } = await build(t)
  flight.get('/blog/@year:[0-9]{4}(/@month(/@day))', { alias: 'archive' }, () => '')
  flight.get('/span/@from-@to', { alias: 'span' }, () => '')
  flight.get('/order/[0-9]+', { alias: 'order' }, () => '')
  t.throws(() => flight.getUrl('archve'), /No route has the alias "archve". Did you mean "archive"\?/)
  t.throws(() => flight.getUrl('archive'), /needs a value for "year"/)
  t.throws(() => flight.getUrl('archive', { year: 2031, day: 1 }), /needs a value for "month"/)
  t.throws(() => flight.getUrl('archive', { year: 31 }), { code: 'FLIGHT_URL_UNFIT_VALUE' })
  t.throws(() => flight.getUrl('archive', { year: {} }), /"year" must be a string or a number/)
  t.throws(() => flight.getUrl('span', { from: 'a', to: 'b-c' }), { code: 'FLIGHT_URL_UNFIT_VALUE' })
  t.throws(() => flight.getUrl('order'), { code: 'FLIGHT_URL_UNBUILDABLE' })
})

t.test("on ctx, getUrl starts from the current route's parameters", async (t) => {
  const app = await build(t)
  app.flight.get('/u/@user(/@page)', { alias: 'user' }, (ctx) => [
    ctx.getUrl('user', { page: 3 }),
    ctx.getUrl('user', { page: undefined }),
  ])
  t.strictSame((await app.inject('/u/kim/2')).json(), ['/u/kim/3', '/u/kim'])
})

t.test('the first route to take an alias keeps it, with a warning', async (t) => {
  const app = await build(t)
  app.flight.get('/first', { alias: 'page' }, () => '')
  app.flight.get('/second', { alias: 'page' }, () => '')
  t.equal(app.flight.getUrl('page'), '/first')
  t.match(warnings(app), [/"GET \/second" repeats the alias "page"/])
})
