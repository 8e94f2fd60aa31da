// Where an engine's own features meet the plugin's.
import { setTimeout as sleep } from 'node:timers/promises'
import flight from '@fastify-flight/core'
import { ejs, eta, handlebars, liquid, nunjucks } from '@fastify-flight/views'
import t from 'tap'
import { ask } from '../../core/test/support/app.ts'
import { folder, render, serve } from './support/folder.ts'

const ASYNC_SITES = {
  eta: [
    eta(),
    {
      page: "<% layout('frame') %><% await block('b', async () => { %><%= await wait(id) %><% }) %><%~ await includeAsync('./part') %>",
      part: '<%= await wait(id) %>',
      frame: "THEME <%~ block('b') %> <%~ it.body %>",
    },
  ],
  ejs: [
    ejs({ async: true }),
    {
      page: "<% layout('frame') %><% await block('b', async () => { %><%= await wait(id) %><% }) %><%- await include('./part') %>",
      part: '<%= await wait(id) %>',
      frame: "THEME <%- block('b') %> <%- body %>",
    },
  ],
  nunjucks: [
    nunjucks({
      setup: (environment) =>
        environment.addFilter('wait', (id, done) => void wait(id).then(() => done(null, id)), true),
    }),
    {
      page: '{% set first = id | wait %}{% extends "frame" %}{% block b %}{{ id | wait }}{% endblock %}{% block main %}{% include "./part" %}{% endblock %}',
      part: '{{ id | wait }}',
      frame: 'THEME {% block b %}{% endblock %} {% block main %}{% endblock %}',
    },
  ],
  liquid: [
    liquid({ filters: { wait } }),
    {
      page: "{% assign first = id | wait %}{% layout 'frame' %}{% block b %}{{ id | wait }}{% endblock %}{% render './part', id: id %}",
      part: '{{ id | wait }}',
      frame: 'THEME {% block b %}{% endblock %} {% block %}{% endblock %}',
    },
  ],
} as const

function wait(id) {
  return sleep((id * 7) % 10, id)
}

for (const [name, [engine, files]] of Object.entries(ASYNC_SITES)) {
  t.test(`${name}: overlapping async renders keep their own folders, blocks and data`, async (t) => {
    const app = await serve(t, engine, files)
    for (const theme of [0, 1, 2]) {
      await app.register(async (scope) => {
        scope.views.configure({ path: folder({ frame: files.frame.replace('THEME', `t${theme}`) }, engine.extension) })
        scope.get(`/${theme}/:id`, ({ params: { id }, query }, reply) => reply.render('page', { id, wait }, query))
      })
    }
    const ids = Array.from({ length: 90 }, (_, id) => id)
    t.strictSame(
      await Promise.all(ids.map((id) => ask(app, `GET /${id % 3}/${id}${id % 5 ? '' : '?block=b'}`))),
      ids.map((id) => (id % 5 ? `200 t${id % 3} ${id} ${id}` : `200 ${id}`)),
    )
  })
}

t.test("a layout that prints body shows the page, never the data's body", async (t) => {
  const data = { body: '<script>', content: '<c>' }
  for (const [engine, print, raw, include] of [
    [eta(), (name) => `<%= it.${name} %>`, (name) => `<%~ it.${name} %>`, "<%~ include('part') %>"],
    [ejs(), (name) => `<%= ${name} %>`, (name) => `<%- ${name} %>`, "<%- include('part') %>"],
    [handlebars(), (name) => `{{${name}}}`, (name) => `{{{${name}}}}`, '{{> part}}'],
  ] as any) {
    const wrapped = (layout) => render(t, engine, { page: print('body'), layout, part: raw('body') }, data)
    t.equal(await wrapped(`${print('content')}[${raw('body')}]`), '&lt;c&gt;[&lt;script&gt;]')
    t.equal(await wrapped(`${print('body')}[${raw('content')}]`), '&lt;script&gt;[&lt;script&gt;]')
    t.equal(await wrapped(`[${include}]`), '[&lt;script&gt;]')
  }
})

t.test("a layout that leaves content to a partial keeps the data's body", async (t) => {
  const files = { page: 'page', layout: "<%~ partial('main') %> <%= body %>", main: '<%~ content %>' }
  t.equal(await render(t, eta(), files, { body: '<' }), 'page &lt;')
})

t.test('a page that brings in the default layout by itself is not wrapped again', async (t) => {
  const files = { page: '{{#> layout}}in{{/layout}}', layout: '[{{> @partial-block}}]', plain: 'plain' }
  const app = await serve(t, handlebars(), files)
  t.strictSame([await app.views.fetch('page'), await app.views.fetch('plain')], ['[in]', 'plain'])
  t.equal(await render(t, ejs(), { page: "<%- include('layout', { body: 'in' }) %>", layout: '[<%- body %>]' }), '[in]')
})

t.test('Eta and EJS: a layout needs no change for an async block, and a missing await is an error', async (t) => {
  for (const [engine, raw] of [
    [eta(), '~'],
    [ejs(), '-'],
  ] as const) {
    const slow = "block('t', async () => { %><%= await load() %><% })"
    const app = await serve(t, engine, {
      layout: `<%${raw} block('t') %>[<%${raw} content %>]`,
      page: `<% await ${slow} %>page`,
      forgetful: `before<% ${slow} %>after`,
      overlapping: `<% await Promise.all([${slow}, ${slow.replace("'t'", "'u'")}]) %>`,
      printing: `<%${raw} include('failing') %>`,
      failing: "<%= await Promise.reject(new Error('late')) %>",
    })
    const data = { load: async () => 'Tea' }
    t.equal(await app.views.fetch('page', data), 'Tea[page]')
    for (const page of ['forgetful', 'overlapping', 'printing'])
      await t.rejects(app.views.fetch(page, data), /Write "await"/, page)
  }
})

t.test('Eta: code is read as JavaScript, whatever its strings, comments and tags hold', async (t) => {
  const data = { admin: false, note: 'private', list: [1, 2] }
  for (const [part, expected] of [
    ['<% if (admin) %><%= note %>.', '.'],
    ['<% if (admin) %><%~ note %>.', '.'],
    ['<% if (admin) // only them %>private<% ; %>.', '.'],
    ['<% if (admin) %><% (() => output(note))() %>.', '.'],
    ['<% while (admin) %>private<% ; %>.', '.'],
    ["<%= 'await' + `await` /* await */ + { await: 1 }.await %>", 'awaitawait1'],
    ['<% const later = async () => await note %>.', '.'],
    ['<% const n = 1 %>\n<% [n].forEach((x) => { %><%= x %><% }) %>', '1'],
    ['<%~ list.map(json) %>', '1,2'],
    ['<%~ /* nothing */ %><%= typeof json %>', 'undefined'],
    ['<% total = 0; for (n of list) total += n %><%= total %>', '3'],
  ])
    t.equal(await render(t, eta(), { page: "<%~ partial('part') %>", part }, data), expected, part)
  await t.rejects(
    render(t, eta(), { page: 'a\n<% if (!admin) {\n\n  missing() } %>' }, data),
    /page\.eta:4: missing is not/,
  )
  await t.rejects(render(t, eta(), { page: 'a\n<%= 1 %>\n<%= 1 + %>\nb' }), /page\.eta:3: Unexpected token$/)
  await t.rejects(render(t, eta(), { page: '<%= csrf %>' }), /csrf is not defined/)
})

t.test('EJS: our helpers work in strict mode, and no key of the data stands in for its escaping', async (t) => {
  const files = {
    page: "<% layout('frame') %><%- locals.partial('part') %>",
    part: '<%- json(locals.a) %>',
    frame: '[<%- locals.content %>]',
  }
  t.equal(await render(t, ejs({ strict: true }), files, { a: 1 }), '[1]')
  t.equal(
    await render(t, ejs(), { page: '<%= a %>' }, { a: '<', escapeFn: 'x', __append: 1, __output: 'x', __settled: 1 }),
    '&lt;',
  )
})

t.test("Handlebars: a partial in one user's row does not show the viewer's variables", async (t) => {
  const app = await serve(
    t,
    handlebars(),
    { page: '{{#each users}}{{> row}}{{/each}}', row: '[{{name}} {{email}} {{site}}]' },
    { globals: { site: 's' } },
  )
  app.get(
    '/',
    ({ view }, reply) => view.set('email', 'viewer@example.com') && reply.render('page', { users: [{ name: 'Bo' }] }),
  )
  t.equal(await ask(app, 'GET /'), '200 [Bo  ]')
})

t.test(
  "Handlebars and Liquid: a model's getters need the engine's own option, and ctx's methods stay out of reach",
  async (t) => {
    class User {
      get name() {
        return 'Kim'
      }
    }
    const page = '[{{user.name}}]'
    t.equal(await render(t, liquid(), { page }, { user: new User() }), '[]')
    t.equal(await render(t, liquid({ ownPropertyOnly: false }), { page }, { user: new User() }), '[Kim]')
    t.equal(
      await render(
        t,
        handlebars({ runtimeOptions: { allowProtoPropertiesByDefault: true } }),
        { page },
        { user: new User() },
      ),
      '[Kim]',
    )
    for (const engine of [liquid(), handlebars({ runtimeOptions: { allowProtoMethodsByDefault: false } })]) {
      const app = await serve(t, engine, { page: '[{{ctx.halt}}{{ctx.constructor.name}}{{ctx.request.constructor}}]' })
      await app.register(flight)
      app.flight.get('/', (ctx) => ctx.render('page'))
      t.equal(await ask(app, 'GET /'), '200 []')
    }
  },
)

t.test("Liquid's render and Nunjucks's import see the application's variables, and not the request's", async (t) => {
  for (const [engine, page, part] of [
    [liquid(), "{% render 'part' %}", '[{{ site }} {{ email }} {{ own }}]'],
    [
      nunjucks(),
      '{% from "part" import row %}{{ row() }}',
      '{% macro row() %}[{{ site }} {{ email }} {{ own }}]{% endmacro %}',
    ],
  ] as const) {
    const app = await serve(t, engine, { page, part }, { globals: { site: 'Shop' } })
    app.get('/', ({ view }, reply) => view.set('email', 'viewer@example.com') && reply.render('page', { own: 1 }))
    t.equal(await ask(app, 'GET /'), '200 [Shop  ]')
  }
})

t.test('Nunjucks: its own blocks are fragments, as they stand in the whole page', async (t) => {
  const app = await serve(t, nunjucks(), {
    base: '{% import "forms" as forms %}<h1>{% block title %}Site{% endblock %}</h1>{% block main %}{% endblock %}',
    forms: '{% macro bold(text) %}<b>{{ text }}</b>{% endmacro %}',
    page: '{% extends "base" %}{% block title %}{{ super() }}!{% endblock %}{% block row %}own{% endblock %}{% block main %}a{% block inner %}{{ forms.bold(text) }}{% endblock %}{% endblock %}',
  })
  for (const [block, expected] of Object.entries({
    title: 'Site!',
    inner: '<b>&lt;</b>',
    main: 'a<b>&lt;</b>',
    row: 'own',
  }))
    t.equal(await app.views.fetch('page', { text: '<' }, { block }), expected)
})

t.test(
  'Nunjucks: errors name the template that has the fault, and a parent is no layout to wrap a page in',
  async (t) => {
    const setup = (environment) =>
      environment.addFilter('slowly', (value, done) => setImmediate(() => done(null, value)), true)
    const app = await serve(t, nunjucks({ setup }), {
      base: '{% block main %}{% endblock %}\n\n{{ inParent() if deep }}',
      page: '{% extends "base" %}\n{% block main %}{{ inChild() if not deep }}{% endblock %}',
      ring: '{% extends "ring" %}',
      late: '{{ 1 | slowly }}{{ partial("absent") }}',
      plain: 'plain',
    })
    await t.rejects(app.views.fetch('page'), /page\.njk:2: Unable to call `inChild`/)
    await t.rejects(app.views.fetch('page', { deep: true }), /base\.njk:3: Unable to call `inParent`/)
    await t.rejects(app.views.fetch('ring'), { code: 'FLIGHT_VIEW_TOO_DEEP' })
    await t.rejects(app.views.fetch('late'), { code: 'FLIGHT_VIEW_NOT_FOUND' })
    await t.rejects(app.views.fetch('plain', {}, { layout: 'base' }), { code: 'FLIGHT_VIEW_BAD_LAYOUT' })
  },
)

t.test("Liquid: its own layouts and blocks work with the plugin's choice of layout, and as fragments", async (t) => {
  const app = await serve(t, liquid(), {
    layout:
      '{% block title %}Site{% endblock %}|{% block side-a %}a{% endblock %}{% block side-b %}b{% endblock %}[{% block %}{% endblock %}]',
    print: 'print {% block title %}P{% endblock %}[{% block %}{% endblock %}]',
    ours: '{% block title %}{% endblock %}({{ content | raw }})',
    plain: '{% block title %}T{% endblock %}{% block side-b %}B{% endblock %}{% block rows %}rows{% endblock %}',
    heir: "{% layout 'layout' %}{% block title %}{{ block.super }}!{% endblock %}text",
    mixed: "{% layout 'ours' %}{% block title %}T{% endblock %}text",
    filling: "{% layout 'layout' %}{% fill 'title' %}F{% endfill %}text",
    indirect: "{% layout 'parts' %}text",
    parts: "{% block title %}D{% endblock %}{% include 'main' %}",
    main: '({{ content | raw }})',
    choosing: "{% if wide %}{% layout 'ours' %}{% endif %}text",
  })
  for (const [page, options, expected] of [
    ['plain', {}, 'T|aB[rows]'],
    ['plain', { block: 'rows' }, 'rows'],
    ['heir', {}, 'Site!|ab[text]'],
    ['heir', { layout: 'print' }, 'print P![text]'],
    ['heir', { layout: false }, '!text'],
    ['heir', { block: 'title' }, 'Site!'],
    ['mixed', {}, 'T(text)'],
    ['mixed', { block: 'title' }, 'T'],
    ['filling', {}, 'F|ab[text]'],
    ['indirect', {}, 'D(text)'],
    ['choosing', {}, '(text)'],
  ] as const)
    t.equal(await app.views.fetch(page, { wide: true }, options), expected, `${page} ${JSON.stringify(options)}`)
  t.equal(await app.views.fetch('choosing'), 'Site|ab[text]')
})

t.test('Liquid: a default layout that shows only blocks does not drop a page that has none', async (t) => {
  const files = {
    layout: '[{% block main %}{% endblock %}]',
    plain: 'plain',
    filling: '{% block main %}M{% endblock %}',
  }
  const { views } = await serve(t, liquid(), files)
  t.strictSame([await views.fetch('plain'), await views.fetch('filling')], ['plain', '[M]'])
})
