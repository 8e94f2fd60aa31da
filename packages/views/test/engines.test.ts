import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import session from '@fastify-flight/session'
import { ejs, eta, handlebars, liquid, nunjucks } from '@fastify-flight/views'
import { parseFragment } from 'parse5'
import t from 'tap'
import { ask, errors } from '../../core/test/support/app.ts'
import { seeded } from '../../core/test/support/random.ts'
import { build } from './support/app.ts'

const embedded = (raw) => ({
  print: (name) => `<%= ${name} %>`,
  content: `<%${raw} content %>`,
  partial: (name, value = '') => `<%${raw} partial(${name}${value && `, { item: ${value} }`}) %>`,
  layout: (name) => `<% layout(${name}) %>`,
  fill: (name, body) => `<% block('${name}', () => { %>${body}<% }) %>`,
  block: (name, body) =>
    raw === '~'
      ? `<%~ block('${name}', () => { %>${body}<% }) %>`
      : `<% __append(block('${name}', () => { %>${body}<% })) %>`,
  url: "<%= getUrl('user', { id: 7 }) %>",
  csrf: `<%${raw} csrf() %>`,
  broken: '<% if ( %>',
})

/** How each engine spells the same templates. */
const DIALECTS = {
  eta: { engine: eta, ...embedded('~') },
  ejs: { engine: ejs, ...embedded('-'), broken: '<%= nothing.here %>' },
  handlebars: {
    engine: handlebars,
    print: (name) => `{{${name}}}`,
    content: '{{{content}}}',
    partial: (name, value = '') => `{{partial ${name}${value && ` item=${value}`}}}`,
    layout: (name) => `{{layout ${name}}}`,
    fill: (name, body) => `{{#fill '${name}'}}${body}{{/fill}}`,
    block: (name, body) => `{{#block '${name}'}}${body}{{/block}}`,
    url: "{{getUrl 'user' id=7}}",
    csrf: '{{csrf}}',
    broken: '{{#if}',
  },
  nunjucks: {
    engine: nunjucks,
    print: (name) => `{{ ${name} }}`,
    content: '{{ content | safe }}',
    partial: (name, value = '') => `{{ partial(${name}${value && `, { item: ${value} }`}) }}`,
    layout: (name) => `{{ layout(${name}) }}`,
    fill: (name, body) => `{% call fill('${name}') %}${body}{% endcall %}`,
    block: (name, body) => `{% call block('${name}') %}${body}{% endcall %}`,
    url: "{{ getUrl('user', { id: 7 }) }}",
    csrf: '{{ csrf() }}',
    broken: '{% nonsense %}',
  },
  liquid: {
    engine: liquid,
    print: (name) => `{{ ${name} }}`,
    content: '{{ content | raw }}',
    partial: (name, value = '') => `{% partial ${name}${value && `, item: ${value}`} %}`,
    layout: (name) => `{% layout ${name} %}`,
    fill: (name, body) => `{% fill '${name}' %}${body}{% endfill %}`,
    block: (name, body) => `{% block '${name}' %}${body}{% endblock %}`,
    url: "{{ 'user' | getUrl: id: 7 }}",
    csrf: '{% csrf %}',
    broken: '{% nonsense %}',
  },
}

for (const [name, { engine, print, content, partial, layout, fill, block, url, csrf, broken }] of Object.entries(
  DIALECTS,
)) {
  const start = (t, files, options = {}, core?) => build(t, files, { engine: engine(), ...options }, core)

  t.test(`${name}: globals, request variables and data reach the page, its partials and its layout`, async (t) => {
    const all = ['a', 'b', 'c'].map(print).join('')
    const files = {
      layout: `L${all}[${content}]`,
      page: `P${all}${partial("'parts/row'", 'c')}`,
      'parts/row': `R${all}${print('item')}`,
    }
    const { app } = await start(t, files, { globals: { a: 1, b: 'hidden' } })
    app.get('/', (request, reply) => request.view.set({ b: 2, c: 'hidden' }) && reply.render('page', { c: '<' }))
    t.has(await app.inject('/'), {
      body: 'L12&lt;[P12&lt;R12&lt;&lt;]',
      headers: { 'content-type': 'text/html; charset=utf-8' },
    })
    t.equal(await app.views.partial('page', { c: 3 }), 'P1hidden3R1hidden33')
  })

  t.test(`${name}: layouts nest, and a page fills blocks that have defaults`, async (t) => {
    const { app } = await start(t, {
      layout: `${block('title', 'Site')}|${block('side', 'none')}|${content}`,
      admin: `${layout("'layout'")}${fill('title', 'Admin')}${fill('side', 'menu')}(${content})`,
      page: `${layout("'admin'")}${fill('title', print('who'))}page`,
      plain: 'plain',
    })
    t.equal(await app.views.fetch('page', { who: '<b>' }), '&lt;b&gt;|menu|(page)')
    t.equal(await app.views.fetch('plain'), 'Site|none|plain')
  })

  t.test(`${name}: random text comes back from a real parser, in content and in attributes`, async (t) => {
    const text = print('text')
    const { app } = await start(t, {
      layout: content,
      page: partial("'p'"),
      p: `<p a="${text}" b='${text}'>x${text}</p>`,
    })
    const random = seeded(5)
    const pieces = [
      '<',
      '>',
      '&',
      '"',
      "'",
      '`',
      '=',
      '/',
      '\\',
      ' ',
      '\n',
      '\t',
      'é',
      '🛫',
      '&amp;',
      '&lt',
      '</p>',
      '<script>',
      '<!--',
      '<%= 1 %>',
      '{{text}}',
      '$&',
      ...(name === 'eta' ? ['\r'] : []),
    ]
    const texts = random.list(300, 300, () => random.list(0, 10, () => random.pick(pieces)).join(''))
    const found: unknown[] = []
    for (const text of texts) {
      const nodes: any[] = parseFragment(await app.views.fetch('page', { text })).childNodes
      found.push(nodes.flatMap(({ attrs, childNodes }) => [...attrs, ...childNodes].map(({ value }) => value)))
    }
    t.strictSame(
      found,
      texts.map((text) => [text, text, `x${text}`]),
    )
  })

  t.test(`${name}: a name cannot leave the folder, as a page, a partial or a layout`, async (t) => {
    const { app, path } = await start(t, { page: 'page', including: partial('target'), wrapped: layout('target') })
    for (const target of [
      '../secret',
      'a/../../secret',
      '..\\secret',
      join(path, '../secret'),
      join(path, 'page'),
      'C:\\secret',
      'page\0',
    ]) {
      for (const attempt of [
        app.views.fetch(target),
        app.views.fetch('page', {}, { layout: target }),
        app.views.fetch('including', { target }),
        app.views.fetch('wrapped', { target }),
      ].map((promise) => promise.catch(({ code }) => code))) {
        t.equal(await attempt, 'FLIGHT_VIEW_BAD_NAME')
      }
    }
  })

  t.test(`${name}: data never act as options`, async (t) => {
    const { app } = await start(t, { layout: `[${content}]`, page: print('a'), other: 'other' })
    const data = {
      a: '<',
      layout: 'other',
      content: 'x',
      noEscape: true,
      autoescape: false,
      escape: 'x',
      delimiter: '?',
      settings: { 'view options': { outputFunctionName: 'x;throw 1;y' } },
      'b;throw 1;c': 1,
      __helpers: 1,
      __out: 'x',
      it: 1,
    }
    t.equal(await app.views.fetch('page', data), '[&lt;]')
  })

  t.test(`${name}: a fault is a 500 whose log line names the file and line, or the path, or the cycle`, async (t) => {
    const { app, path } = await start(t, {
      page: `half${partial("'bad'")}`,
      bad: `one\ntwo\n${broken}`,
      lost: partial("'nowhere'"),
      a: partial("'b'"),
      b: partial("'a'"),
      ring: layout("'ring'"),
    })
    app.get('/:name', (request, reply) => reply.render(request.params.name))
    for (const page of ['page', 'lost', 'a', 'ring']) t.match(await ask(app, `GET /${page}`), /^500 \{/)
    const type = engine().extension
    t.match(errors(app), [
      `${join(path, 'bad')}${type}:3: `,
      `no template at ${join(path, 'nowhere')}${type}`,
      `64 levels (maxDepth): a${type} → b${type} → a${type}.`,
      `: ring${type} → ring${type}.`,
    ])
    t.equal(errors(app).length, 4)
  })

  t.test(`${name}: templates have getUrl and csrf where those plugins are`, async (t) => {
    const { app, path } = await start(t, { page: `${url} ${csrf}` }, {}, 'after')
    await app.register(session, { savePath: join(path, '../sessions'), testMode: true })
    app.flight.get(
      '/users/@id',
      { alias: 'user' },
      (ctx) => ctx.response.header('token', ctx.session.csrfToken()) && ctx.render('page'),
    )
    const { body, headers } = await app.inject('/users/1')
    t.equal(body, `/users/7 <input type="hidden" name="csrf_token" value="${String(headers.token)}">`)
  })

  t.test(`${name}: 200 overlapping requests each get their own layout and variables`, async (t) => {
    const layouts = Object.fromEntries([0, 1, 2].map((n) => [`l${n}`, `${n}:${block('b', '')}:${content}`]))
    const { app } = await start(t, { ...layouts, page: `${fill('b', print('own'))}${print('id')}` })
    app.get('/:id', async ({ view, params: { id } }, reply) => {
      view.layout(`l${id % 3}`).set('own', id)
      await sleep((id * 7) % 20)
      return reply.render('page', { id })
    })
    const ids = Array.from({ length: 200 }, (_, id) => id)
    t.strictSame(
      await Promise.all(ids.map((id) => ask(app, `GET /${id}`))),
      ids.map((id) => `200 ${id % 3}:${id}:${id}`),
    )
  })
}

t.test("each adapter takes its engine's own options and its own way to include", async (t) => {
  const shout = (text) => text.toUpperCase()
  for (const [engine, page, row] of [
    [
      eta({ tags: ['{{', '}}'] }),
      "{{ for (const n of list) { }}{{~ include('row', { n }) }}{{ } }}",
      '{{= n.toUpperCase() }}',
    ],
    [
      ejs({ delimiter: '?' }),
      "<? for (const n of list) { ?><?- include('row', { n }) ?><? } ?>",
      '<?= n.toUpperCase() ?>',
    ],
    [handlebars({ helpers: { shout } }), '{{#each list}}{{> row n=this}}{{/each}}', '{{shout n}}'],
    [
      nunjucks({ tags: { variableStart: '<$', variableEnd: '$>' }, filters: { shout } }),
      "{% for n in list %}<$ partial('row', { n: n }) $>{% endfor %}",
      '<$ n | shout $>',
    ],
    [
      liquid({ strictFilters: true, filters: { shout } }),
      "{% for n in list %}{% include 'row' %}{% endfor %}",
      '{{ n | shout }}',
    ],
  ] as any) {
    await t.test(engine.extension, async (t) => {
      t.equal(await (await build(t, { page, row }, { engine })).app.views.fetch('page', { list: ['a', 'b'] }), 'AB')
    })
  }
})

t.test('an adapter of your own needs only an extension and compile', async (t) => {
  const engine = {
    extension: '.txt',
    compile: (source) => async (data) => source.replace(/\$(\w+)/g, (_, key) => data[key]),
  }
  t.equal(
    await (
      await build(t, { layout: '[$content]', page: 'Hi $name' }, { engine })
    ).app.views.fetch('page', { name: 'Kim' }),
    '[Hi Kim]',
  )
})
