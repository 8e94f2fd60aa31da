import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import flight from '@fastify-flight/core'
import views, { eta } from '@fastify-flight/views'
import Fastify from 'fastify'
import t from 'tap'
import { ask, server, warnings } from '../../core/test/support/app.ts'
import { folder, serve } from './support/folder.ts'

const FILES = { layout: 'L[<%~ content %>]', admin: 'A[<%~ content %>]', page: '<%= site %> <%= section %>' }

t.test('configure holds for its scope and its children alone', async (t) => {
  const app = await serve(t, eta(), FILES, { globals: { site: 'Shop', section: 'front' } })
  await app.register(flight)
  const scopes: any = {}
  function routes(scope, name) {
    scopes[name] = scope
    scope.get(`/native/${name}`, (_, reply) => reply.render('page'))
    scope.flight.get(`/flight/${name}`, (ctx) => ctx.render('page'))
  }
  await app.register(async (admin) => {
    routes(admin, 'admin')
    await admin.register(async (child) => routes(child, 'child'))
    await admin.register(async (bare) => {
      bare.views.configure({ layout: false }).configure({ globals: { site: 'Bare' } })
      routes(bare, 'bare')
    })
    admin.views.configure({ layout: 'admin', globals: { section: 'admin' } })
  })
  await app.register(async (plugin) => {
    plugin.views.configure({ path: folder({ page: "plugin <%~ partial('own') %>", own: '<%= section %>' }) })
    routes(plugin, 'plugin')
  })
  routes(app, 'root')

  const pages = {
    root: 'L[Shop front]',
    admin: 'A[Shop admin]',
    child: 'A[Shop admin]',
    bare: 'Bare admin',
    plugin: 'L[plugin front]',
  }
  for (const [name, page] of Object.entries(pages)) {
    const found = [
      await ask(app, `GET /native/${name}`),
      await ask(app, `GET /flight/${name}`),
      await scopes[name].views.fetch('page'),
    ]
    t.strictSame(found, [`200 ${page}`, `200 ${page}`, page], name)
  }
  t.strictSame([app.views.exists('own'), scopes.plugin.views.exists('own')], [false, true])

  scopes.child.views.set({ site: 'New', section: 'new' }).layout(false)
  t.strictSame(
    [await app.views.fetch('page'), await scopes.admin.views.fetch('page')],
    ['New new', 'A[New admin]'],
    'set and layout act on all scopes, under what was configured',
  )
  app.views.configure({ layout: 'admin', globals: { site: 'Last' } })
  t.equal(await app.views.fetch('page'), 'A[Last new]')
  t.equal(await app.views.clear().layout('layout').fetch('page'), 'L[Last front]')
})

t.test("a request's choices lie over its scope's, which follows a pass and wraps the error page", async (t) => {
  const app = await serve(t, eta(), FILES, { globals: { section: 'front' } })
  await app.register(flight)
  app.flight.get('/pass', (ctx) => ctx.view.set('site', 'Own') && true)
  await app.register(async (admin) => {
    admin.views.configure({ layout: 'admin', globals: { section: 'admin', site: 'Scope' } })
    admin.flight.get('/pass', (ctx) => ctx.render('page'))
    admin.flight.get('/own', (ctx) => ctx.view.layout('layout').set('section', 'own') && ctx.render('page'))
    admin.flight.get('/cleared', (ctx) => ctx.view.set('site', 'Own').clear() && ctx.render('page'))
    admin.flight.get('/gone', (ctx) => ctx.fail(410))
  })
  t.equal(await ask(app, 'GET /pass'), '200 A[Own admin]')
  t.equal(await ask(app, 'GET /own'), '200 L[Scope own]')
  t.equal(await ask(app, 'GET /cleared'), '200 A[Scope admin]')
  t.match(await ask(app, 'GET /gone', { headers: { accept: 'text/html' } }), /^410 A\[<h1>/)
})

t.test("the first folder that has a template gives it, also in a list from the core's variable", async (t) => {
  const [theme, base, other] = [{ a: 'theme' }, { a: 'base', b: 'base', 'notes.txt': 'notes' }, { b: 'other' }].map(
    (files) => folder(files),
  )
  const app = await serve(t, eta(), {}, { path: [theme, base] })
  await app.register(flight)
  app.flight.get('/@name', (ctx, name) => {
    if (ctx.request.query.other) ctx.set('flight.views.path', [other, base])
    return ctx.render(name)
  })
  for (const [url, page] of Object.entries({ a: 'theme', b: 'base', 'a?other=1': 'base', 'b?other=1': 'other' }))
    t.equal(await ask(app, `GET /${url}`), `200 ${page}`)
  t.strictSame(app.flight.get('flight.views.path'), [theme, base])
  await t.rejects(app.views.fetch('c'), `${join(theme, 'c.eta')} or ${join(base, 'c.eta')}`)
  await t.rejects(
    app.views.fetch('notes.txt'),
    { code: 'FLIGHT_VIEW_NOT_FOUND' },
    "a page's name reaches only templates",
  )
  writeFileSync(join(base, 'c.eta'), 'new')
  t.equal(await app.views.fetch('c'), 'new', 'a page that was missing is looked for again')
})

for (const preserveVars of [true, false]) {
  t.test(
    `with preserveVars: ${preserveVars}, a render's data ${preserveVars ? 'stay for its request alone' : 'end with it'}`,
    async (t) => {
      const app = await serve(t, eta(), { page: '<%= it.a %>,<%= it.b %>;' }, { preserveVars })
      await app.register(flight)
      app.flight.get('/flight', (ctx) => {
        ctx.render('page', { a: 1, b: 1 }, 'kept')
        ctx.render('page', { b: 2 })
        ctx.render('page')
      })
      app.get(
        '/native',
        async ({ view }, reply) => (await view.partial('page', { a: 1 })) && reply.render('page', { b: 2 }),
      )
      app.get('/fresh', (_, reply) => reply.render('page'))
      t.equal(await ask(app, 'GET /flight'), preserveVars ? '200 1,2;1,2;' : '200 ,2;,;')
      t.equal(await ask(app, 'GET /native'), preserveVars ? '200 1,2;' : '200 ,2;')
      await app.views.fetch('page', { a: 'outside' })
      t.equal(await ask(app, 'GET /fresh'), '200 ,;')
    },
  )
}

t.test('a missing folder or layout is named at start-up', async (t) => {
  const path = folder(FILES)
  const absent = join(path, 'absent')
  const start = (options, configure = {}) =>
    server(t)
      .register(views, options)
      .register(async (scope) => void scope.views.configure(configure))
      .ready()
  const noFolder = { code: 'FLIGHT_VIEW_NO_FOLDER', message: absent }
  const noLayout = { code: 'FLIGHT_VIEW_NOT_FOUND', message: `${absent}.eta` }
  await t.rejects(start({ path: [path, absent] }), noFolder)
  await t.rejects(start({ path }, { path: absent }), noFolder)
  await t.rejects(start({ path }, { layout: 'absent' }), noLayout)
  await t.rejects(start({ path }, { engine: eta() }), /"engine" does not exist.*layout, globals, path/)
  await t.rejects(start({ path: [] }), /"path" must be/)

  const started = await start({ path })
  t.throws(() => started.views.configure({ layout: 'absent' }), noLayout)
  t.strictSame(warnings(started), [])

  // A program that makes its folder later, or never renders, still starts.
  t.match(warnings(await start({ path: absent })), [absent])
  t.match(warnings(await start({ path, layout: 'absent' })), [`${absent}.eta`])
  t.match(warnings(await start({})), [/no views folder at .*views/])
  t.strictSame(warnings(await start({}, { path })), [])
  const emitted = t.capture(process, 'emitWarning')
  await Fastify().register(views, { path: absent }).ready()
  t.match(emitted.args(), [[absent, { code: 'FLIGHT_VIEW_NO_FOLDER' }]], 'without a logger, the process warns')
})
