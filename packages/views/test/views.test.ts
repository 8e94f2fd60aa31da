import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import { setImmediate as tick } from 'node:timers/promises'
import vm from 'node:vm'
import flight from '@fastify-flight/core'
import views from '@fastify-flight/views'
import t from 'tap'
import { ask, errors, server, warnings } from '../../core/test/support/app.ts'
import { build } from './support/app.ts'

const LAYOUTS = { layout: 'L[<%~ content %>]', other: 'O[<%~ content %>]', page: 'page' }
const BROWSER = { headers: { accept: 'text/html' } }

t.test('the layout can be changed or turned off for the application, a request and one render', async (t) => {
  const { app } = await build(t, { ...LAYOUTS, own: "<% layout('other') %>own", bare: '<% layout(false) %>bare' })
  app.get('/request', { onRequest: async (request) => void request.view.layout('other') }, (_, reply) =>
    reply.render('page'),
  )
  app.get('/off', (request, reply) => request.view.layout(false) && reply.render('page'))
  app.get('/once', (_, reply) => reply.render('own', {}, { layout: false }))
  app.get('/:name', (request, reply) => reply.render(request.params.name))
  const answers = { request: 'O[page]', off: 'page', once: 'own', 'page.eta': 'L[page]', own: 'O[own]', bare: 'bare' }
  for (const [url, page] of Object.entries(answers)) t.equal(await ask(app, `GET /${url}`), `200 ${page}`)
  app.views.layout('other')
  t.equal(await ask(app, 'GET /page'), '200 O[page]')

  for (const [layout, page] of [
    [false, 'page'],
    ['other', 'O[page]'],
  ]) {
    await t.test(`layout: ${layout}`, async (t) =>
      t.equal(await (await build(t, LAYOUTS, { layout })).app.views.fetch('page'), page),
    )
  }
})

t.test("a request's variables lie over the shared ones, and a render's data leak nowhere", async (t) => {
  const { app } = await build(
    t,
    { page: '<%= it.a %>,<%= it.b %>,<%= it.c %><% it.b = "changed" %>', leak: '<% undeclared = 1 %>' },
    { globals: { a: 'global' } },
  )
  app.views.set('b', 'shared')
  app.get('/', async ({ view }) => [
    await view.set('c', 'own').fetch('page', { a: 'data' }),
    await view.partial('page'),
    [
      view.get('b'),
      view.has('c'),
      view.has('constructor'),
      view.clear('b').has('b'),
      view.clear().get('a'),
      view.has('c'),
    ],
    [view.exists('page'), view.exists('none'), view.exists('../secret')],
  ])
  t.strictSame((await app.inject('/')).json(), [
    'data,shared,own',
    'global,shared,own',
    ['shared', true, false, false, 'global', false],
    [true, false, false],
  ])
  t.equal(await app.views.fetch('page'), 'global,shared,')
  await t.rejects(app.views.fetch('leak'), /undeclared is not defined/)
})

t.test('data are local variables, a missing one is an error that names it, and it.name is optional', async (t) => {
  const { app } = await build(t, {
    page: '<h1>\n<%= it.optional %><%= Math.max(...list) %><%~ raw %>\n<%= größe + layout %></h1>',
    code: '<% const a = 2; var b = 3 %><% if (n) { %>y<% } %><% else { %>n<% } %><% switch (a) { %><% case 2: %>two<% } %><%= a + b // sum %><% [1].forEach((x) => { %><%= x; %><% }) %>',
  })
  const data = { list: [1, 2], raw: '<b>', größe: 'x', layout: 'y' }
  t.equal(await app.views.fetch('page', data), '<h1>\n2<b>xy</h1>')
  await t.rejects(app.views.fetch('page', { list: [], raw: '', layout: '' }), /page\.eta:3: größe is not defined/)
  t.equal(await app.views.fetch('code', { a: 0, b: 0, n: 0 }), 'ntwo51')
})

t.test('a template may await, and an error in one is a 500 with its line, never half a page', async (t) => {
  const { app } = await build(t, {
    layout: "<%~ await block('top') %>[<%~ content %>]",
    page: "<% await block('top', async () => { %><%= await load() %><% }) %><%~ await partial('slow') %>",
    slow: '<%= await load() %>',
    failing: 'half\n\n<%= await fail() %>',
    forgetful: "half\n<%~ partial('failing') %>",
    unclosed: 'one\n<%= a',
  })
  const data = { load: () => tick('<'), fail: () => Promise.reject(new Error('no database')) }
  app.get('/:name', (request, reply) => void reply.render(request.params.name, data))
  t.equal(await ask(app, 'GET /page'), '200 &lt;[&lt;]')
  for (const name of ['failing', 'forgetful', 'unclosed']) t.match(await ask(app, `GET /${name}`), /^500 \{/)
  t.match(errors(app), [
    /failing\.eta:3: no database/,
    /forgetful\.eta:2: .*Write "await"/,
    /unclosed\.eta:2: unclosed tag/,
  ])
})

t.test('partials nest to the limit, and no further', async (t) => {
  const { app } = await build(t, { deep: "<%~ n > 1 ? partial('deep', { n: n - 1 }) : 'bottom' %>" })
  t.equal(await app.views.fetch('deep', { n: 64 }), 'bottom')
  await t.rejects(app.views.fetch('deep', { n: 65 }), { code: 'FLIGHT_VIEW_TOO_DEEP' })
})

t.test('a template gives the same page however an editor saved it, or an error that names it', async (t) => {
  const text = '<p>Zoë €\n<%= a %></p>\n'
  const utf16 = (content) => Buffer.from(content, 'utf16le')
  const saved = [
    `\uFEFF${text}`,
    text.replaceAll('\n', '\r\n'),
    text.replaceAll('\n', '\r'),
    utf16(`\uFEFF${text}`),
    utf16(`\uFEFF${text}`).swap16(),
    utf16(text),
    utf16(text).swap16(),
  ]
  const { app } = await build(t, {
    ...Object.fromEntries(saved.entries()),
    legacy: Buffer.from('Zoë', 'latin1'),
    utf32: Buffer.from('fffe000041000000', 'hex'),
  })
  for (const index of saved.keys()) t.equal(await app.views.fetch(String(index), { a: 1 }), '<p>Zoë €\n1</p>\n')
  for (const name of ['legacy', 'utf32'])
    await t.rejects(app.views.fetch(name), new RegExp(`${name}\\.eta is not UTF-8`))
})

for (const cache of [true, false]) {
  t.test(`with cache: ${cache}, an edit ${cache ? 'does not show' : 'shows on the next request'}`, async (t) => {
    const { app, write } = await build(t, { page: "old <%~ partial('row') %>", row: 'old' }, { cache })
    await app.views.fetch('page')
    for (const [name, text] of Object.entries({
      page: "new <%~ partial('row') %>",
      row: 'new',
      layout: '[<%~ content %>]',
    }))
      write(name, text)
    t.equal(await app.views.fetch('page'), cache ? 'old old' : '[new new]')
  })
}

t.test('keys that a template does not name compile nothing, and it keeps a bounded number of variants', async (t) => {
  const names = Array.from('abcdefgh')
  const { app } = await build(t, { page: `<% [${names.map((name) => `typeof ${name}`).join()}] %>` })
  const compiled = t.capture(vm, 'compileFunction', vm.compileFunction)
  syncBuiltinESMExports()
  await app.views.fetch('page')
  compiled()
  for (let n = 0; n < 500; n++) await app.views.fetch('page', { [`key${n}`]: 1 })
  t.equal(compiled().length, 0)
  for (let bits = 1; bits < 256; bits++)
    await app.views.fetch(
      'page',
      Object.fromEntries(names.filter((_, at) => bits & (1 << at)).map((name) => [name, 1])),
    )
  t.equal(compiled().length, 255)
  await app.views.fetch('page')
  t.equal(compiled().length, 1, 'the first variant was dropped, and compiled again')
  compiled.restore()
  syncBuiltinESMExports()
})

t.test('bad options and clashes fail at start-up', async (t) => {
  await t.rejects(server(t).register(views, { root: 'x' }).ready(), /"root" does not exist.*path/)
  await t.rejects(server(t).register(views, { engine: 'ejs' }).ready(), /an adapter, such as/)
  await t.rejects(server(t).register(views, { layout: '../x' }).ready(), /"layout" must be/)
  await t.rejects(server(t).decorateReply('render', null).register(views).ready(), /reply.render already exists/)
})

for (const order of ['before', 'after'] as const) {
  t.test(`with the core registered ${order} it, keyed renders build a layout, in order and unwrapped`, async (t) => {
    const { app } = await build(
      t,
      {
        layout: '<%= title %>:<%~ head %>:<%~ body %>',
        head: '<%= await later %>',
        body: '<%= text %> <%= ctx.params.id %>',
      },
      {},
      order,
    )
    app.flight.get('/@id', (ctx) => {
      ctx.render('head', { later: tick('H') }, 'head')
      ctx.render('body', { text: '<' }, 'body')
      ctx.render('layout', { title: 'T' })
      ctx.write('!')
    })
    t.has(await app.inject('/7'), { body: 'T:H:&lt; 7!', headers: { 'content-type': 'text/html; charset=utf-8' } })
  })
}

t.test('render is mapped and filtered like any built-in, and raises its event', async (t) => {
  const { app, path } = await build(t, { ...LAYOUTS, hello: 'Hi <%= name %>' }, {}, 'before')
  const events: unknown[] = []
  app.flight.onEvent('flight.view.rendered', (file, seconds) => void events.push([file, typeof seconds]))
  app.flight.before('render', ({ params }) => void (params[1] = { name: 'Kim' }))
  app.flight.map('render', async function (name, data) {
    await tick()
    return this._render(name, data, { layout: 'other' })
  })
  app.flight.get('/', (ctx) => ctx.render('hello'))
  t.equal(await ask(app, 'GET /'), '200 O[Hi Kim]')
  t.strictSame(events, [[join(path, 'hello.eta'), 'number']])
})

t.test('middleware sets the layout or answers with a page, and view state survives a pass', async (t) => {
  const { app } = await build(t, { ...LAYOUTS, who: '<%= who %>', slow: '<%= await 1 %>' }, {}, 'before')
  app.flight.get('/ctx', () => t.fail('ran')).addMiddleware((ctx) => ctx.render('slow'))
  app.flight.get('/reply', () => t.fail('ran')).addMiddleware((ctx) => ctx.reply.render('slow'))
  app.flight
    .get('/pass', () => true)
    .addMiddleware([(ctx) => ctx.view.layout('other'), (ctx) => ctx.render('page', {}, 'who')])
  await app.register(async (scope) => void scope.flight.get('/pass', (ctx) => ctx.reply.render('who')))
  for (const url of ['/ctx', '/reply']) t.equal(await ask(app, `GET ${url}`), '200 L[1]')
  t.equal(await ask(app, 'GET /pass'), '200 O[page]')
})

t.test("the core's variables choose the folder and the extension, and two folders may hold one name", async (t) => {
  const { app, path, write } = await build(t, { page: 'first' }, { extension: '.html' }, 'before')
  write('second/page', 'second')
  app.flight.get('/first', (ctx) => ctx.render('page'))
  app.flight.get('/second', (ctx) => {
    ctx.set('flight.views.path', join(path, 'second'))
    ctx.render('page')
  })
  for (const name of ['first', 'second', 'first']) t.equal(await ask(app, `GET /${name}`), `200 ${name}`)
  t.strictSame([app.flight.get('flight.views.path'), app.flight.get('flight.views.extension')], [path, '.html'])
  app.flight.set({ 'flight.views.path': join(path, '..'), 'flight.views.extension': 'njk' })
  t.equal(await app.views.fetch('secret'), 'SECRET')
})

t.test('two plugins each have their own folder', async (t) => {
  const root = t.testdir({ a: { 'page.eta': 'A' }, b: { 'page.eta': 'B' } })
  const app = server(t)
  await app.register(flight)
  for (const name of ['a', 'b']) {
    await app.register(async (scope) => {
      await scope.register(views, { path: join(root, name) })
      scope.flight.get(`/${name}`, (ctx) => ctx.render('page'))
    })
  }
  app.flight.get('/none', (ctx) => ctx.render('page'))
  t.strictSame([await ask(app, 'GET /a'), await ask(app, 'GET /b')], ['200 A', '200 B'])
  t.match([await ask(app, 'GET /none'), ...errors(app)], [/^500/, /Register @fastify-flight\/views/])
})

t.test("the core's error page uses the layout, and is plain if that fails", async (t) => {
  const { app } = await build(t, { layout: '<title><%= title %></title><%= user %><%~ content %>' }, {}, 'before')
  app.flight.get('/known', (ctx) => ctx.view.set('user', 'Kim') && ctx.fail(410, '<gone>'))
  app.flight.get('/unknown', (ctx) => ctx.render('missing'))
  t.match(
    await ask(app, 'GET /known', BROWSER),
    /^410 <title>410 Gone<\/title>Kim<h1>410 Gone<\/h1>\s*<p>&lt;gone&gt;<\/p>$/,
  )
  const plain = await ask(app, 'GET /unknown', BROWSER)
  t.match(plain, /^500 <!doctype html>/)
  t.notMatch(plain, 'missing')
  t.match([errors(app), warnings(app)], [[/no template at .*missing\.eta/], [/layout failed/]])
})
