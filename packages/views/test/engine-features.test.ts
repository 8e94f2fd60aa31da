// What the plugin adds, in each of the five engines.
import { join } from 'node:path'
import vm from 'node:vm'
import flight from '@fastify-flight/core'
import { ejs, eta, handlebars, liquid, nunjucks } from '@fastify-flight/views'
import { parse } from 'parse5'
import t from 'tap'
import { ask } from '../../core/test/support/app.ts'
import { seeded } from '../../core/test/support/random.ts'
import { folder, render, serve } from './support/folder.ts'

const embedded = (raw) => ({
  print: (name) => `<%= ${name} %>`,
  content: `<%${raw} content %>`,
  include: (name) => `<%${raw} include(${name}) %>`,
  partial: (name, item = 'null') => `<%${raw} partial(${name}, { item: ${item} }) %>`,
  layout: (name) => `<% layout(${name}) %>`,
  fill: (name, body) => `<% block('${name}', () => { %>${body}<% }) %>`,
  block: (name, body) => `<% ${raw === '~' ? 'output' : '__append'}(block('${name}', () => { %>${body}<% })) %>`,
  json: `<%${raw} json(value) %>`,
  call: '<%= load() %>',
})

const DIALECTS = {
  eta: { engine: eta, package: 'eta', ...embedded('~') },
  ejs: { engine: ejs, package: 'ejs', ...embedded('-') },
  handlebars: {
    engine: handlebars,
    package: 'handlebars',
    print: (name) => `{{${name}}}`,
    content: '{{{content}}}',
    include: (name) => `{{> ${name === 'target' ? "(lookup . 'target')" : name}}}`,
    partial: (name, item = 'null') => `{{partial ${name} item=${item}}}`,
    layout: (name) => `{{layout ${name}}}`,
    fill: (name, body) => `{{#fill '${name}'}}${body}{{/fill}}`,
    block: (name, body) => `{{#block '${name}'}}${body}{{/block}}`,
    json: '{{json value}}',
    call: '{{load}}',
  },
  nunjucks: {
    engine: nunjucks,
    package: 'nunjucks',
    print: (name) => `{{ ${name} }}`,
    content: '{{ content | safe }}',
    include: (name) => `{% include ${name} %}`,
    partial: (name, item = 'null') => `{{ partial(${name}, { item: ${item} }) }}`,
    layout: (name) => `{{ layout(${name}) }}`,
    fill: (name, body) => `{% call fill('${name}') %}${body}{% endcall %}`,
    block: (name, body) => `{% call block('${name}') %}${body}{% endcall %}`,
    json: '{{ json(value) }}',
    call: '{{ load() }}',
  },
  liquid: {
    engine: liquid,
    package: 'liquidjs',
    print: (name) => `{{ ${name} }}`,
    content: '{{ content | raw }}',
    include: (name) => `{% include ${name} %}`,
    partial: (name, item = 'nil') => `{% partial ${name}, item: ${item} %}`,
    layout: (name) => `{% layout ${name} %}`,
    fill: (name, body) => `{% fill '${name}' %}${body}{% endfill %}`,
    block: (name, body) => `{% block '${name}' %}${body}{% endblock %}`,
    json: '{{ value | json | raw }}',
    call: '{{ load }}',
  },
}

const PIECES = [
  '<',
  '>',
  '&',
  '"',
  "'",
  '`',
  '=',
  '\\',
  ' ',
  'é',
  '🛫',
  '\u2028',
  '&amp;',
  '</script>',
  '<!--',
  '<script>',
  '</p>',
  '<%= 1 %>',
  '{{text}}',
  '{% raw %}',
  '$&',
]

function randomTexts(seed: number): string[] {
  const random = seeded(seed)
  return random.list(60, 60, () => random.list(1, 10, () => random.pick(PIECES)).join(''))
}

/** The name of each element in the body, with its attributes' values and its text. */
const elementsOf = (html) =>
  (parse(`<body>${html}`) as any).childNodes[0].childNodes[1].childNodes.map(({ nodeName, attrs, childNodes }) => [
    nodeName,
    ...[...attrs, ...childNodes].map(({ value }) => value),
  ])

for (const [name, dialect] of Object.entries(DIALECTS)) {
  const { engine, print, content, include, partial, layout, fill, block, json, call } = dialect
  const { extension } = engine()

  t.test(`${name}: ./ and ../ start at the template, and a bare name at the root and then there`, async (t) => {
    const uses = (use) => ["'./row'", "'row'", "'cell'", "'../row'", "'./top'", "'/row'", "'foot.html'"].map(use).join()
    const files = {
      'a/page': `${layout("'./frame'")}${uses((name) => include(name))} ${uses((name) => partial(name))}`,
      'a/frame': `[${content}]`,
      'a/row': 'near',
      'a/cell': 'cell',
      row: 'root',
      top: 'top',
      'foot.html': 'foot',
    }
    const found = 'near,root,cell,root,top,root,foot'
    t.equal(await render(t, engine(), files), `[${found} ${found}]`)
  })

  t.test(`${name}: no name in the engine's own include leaves the folders`, async (t) => {
    const outside = folder({ secret: 'SECRET', 'inner/a/page': include('target'), 'inner/.env': 'SECRET' }, extension)
    const app = await serve(t, engine(), {}, { path: join(outside, 'inner') })
    const secret = join(outside, `secret${extension}`)
    for (const target of [
      '../../secret',
      './../../secret',
      '../a/../../secret',
      '..\\..\\secret',
      '/../secret',
      secret,
      `/${secret}`,
      '../../inner/a/page',
      'page\0',
    ])
      await t.rejects(app.views.fetch('a/page', { target }), { code: 'FLIGHT_VIEW_BAD_NAME' }, JSON.stringify(target))
    await t.rejects(app.views.fetch('a/page', { target: '.env' }), { code: 'FLIGHT_VIEW_NOT_FOUND' })
  })

  t.test(`${name}: a theme's folder overrides pages, includes and layouts, also for ./`, async (t) => {
    const base = {
      layout: `base[${content}]`,
      'a/page': `${include("'./row'")} ${include("'./cell'")}`,
      'a/row': 'row',
      'a/cell': 'cell',
    }
    const theme = { layout: `theme[${content}]`, 'a/row': `theme row ${include("'./cell'")}` }
    const shared = engine()
    const themed = await serve(t, shared, {}, { path: [folder(theme, extension), folder(base, extension)] })
    t.equal(await themed.views.fetch('a/page'), 'theme[theme row cell cell]')
    t.equal(await (await serve(t, shared, base)).views.fetch('a/page'), 'base[row cell]')
  })

  t.test(
    `${name}: each use of a partial has its own blocks, and what it leaves goes to the page's layout`,
    async (t) => {
      const files = {
        page: `${fill('head', 'page')}${['1', '2'].map((n) => partial("'item'", n) + partial("'plain'", n)).join('')}${partial("'slot'")}`,
        item: `${layout("'card'")}${fill('head', print('item'))}${fill('scripts', 'script')}`,
        card: `[${block('head', 'none')}]`,
        plain: `(${block('own', print('item'))})`,
        slot: block('head', 'default'),
        layout: `${content}|${block('head', '')}|${partial("'foot'")}`,
        foot: block('scripts', 'no scripts'),
      }
      t.equal(await render(t, engine(), files), '[1](1)[2](2)page|page|script')
    },
  )

  t.test(`${name}: a fragment is one block, with no layout`, async (t) => {
    const app = await serve(t, engine(), {
      layout: `${call}${content}`,
      page: `${layout("'layout'")}${partial("'part'")}a${block('rows', `<b>${print('text')}</b>`)}${fill('title', 'T')}`,
      part: `${block('rows', 'other')}${block('deep', 'D')}`,
    })
    const data = { text: '<', load: () => t.fail('the layout ran') }
    await app.register(flight)
    app.get('/native/:block', ({ params }, reply) => reply.render('page', data, params))
    app.flight.get('/flight/@block', (ctx, block) => ctx.render('page', data, { block }))
    for (const kind of ['native', 'flight']) {
      t.has(await app.inject(`/${kind}/rows`), {
        body: '<b>&lt;</b>',
        headers: { 'content-type': 'text/html; charset=utf-8' },
      })
      t.strictSame([await ask(app, `GET /${kind}/title`), await ask(app, `GET /${kind}/deep`)], ['200 T', '200 D'])
    }
    for (const block of ['absent', 'constructor'])
      await t.rejects(app.views.fetch('page', data, { block }), { code: 'FLIGHT_VIEW_NO_BLOCK', message: block })
  })

  t.test(`${name}: random text stays text in an include, in a fragment and in json`, async (t) => {
    const text = print('text')
    const app = await serve(t, engine(), {
      page: block('b', include("'p'")),
      p: `<p a="${text}" b='${text}'>x${text}</p>`,
      script: `<script>found = ${json}</script><p a='${json}'></p>`,
    })
    const texts = randomTexts(17)
    const found: unknown[] = []
    for (const text of texts) {
      const [[, code], [, attribute], ...others] = elementsOf(
        await app.views.fetch('script', { value: { [text]: [text] } }),
      )
      const fragment = elementsOf(await app.views.fetch('page', { text }, { block: 'b' }))
      found.push([fragment, JSON.stringify(vm.runInNewContext(code)), JSON.parse(attribute), others])
    }
    t.strictSame(
      found,
      texts.map((text) => [
        [['p', text, text, `x${text}`]],
        JSON.stringify({ [text]: [text] }),
        { [text]: [text] },
        [],
      ]),
    )
    t.match(await app.views.fetch('script', { value: undefined }), 'found = null')
  })

  t.test(`${name}: data win over a helper of the same name`, async (t) => {
    const names = [
      'partial',
      'layout',
      'block',
      'fill',
      'json',
      'csrf',
      'getUrl',
      'ctx',
      'output',
      'capture',
      'include',
    ]
    const all = names.map(print).join()
    const data = Object.fromEntries(names.map((name) => [name, name.toUpperCase()]))
    const app = await serve(t, engine(), {
      page: all,
      calling: `${layout("'frame'")}${partial("'page'")}`,
      frame: `[${content}]`,
    })
    await app.register(flight)
    app.flight.get('/@page', (ctx, page) => ctx.render(page, data))
    t.equal(await ask(app, 'GET /page'), `200 ${Object.values(data).join()}`)
    t.equal(
      await ask(app, 'GET /calling'),
      `200 [${Object.values(data).join()}]`,
      'text cannot be called, so a call is the helper',
    )
  })

  t.test(
    `${name}: the getters of a class reach the page, its partials and its layout, and run only if read`,
    async (t) => {
      class Base {
        get unread() {
          throw new Error('read')
        }
      }
      class Invoice extends Base {
        #total = 5
        own = 'o'
        get total() {
          return this.#total
        }
        load() {
          return this.#total + 1
        }
      }
      const total = print('total')
      const files = {
        page: `${total}${print('own')}${call}${include("'part'")}${partial("'part'")}`,
        part: total,
        layout: `${total}[${content}]`,
      }
      t.equal(await render(t, engine(), files, new Invoice()), '5[5o655]')
    },
  )

  t.test(`${name}: ctx can be read, also in an include`, async (t) => {
    const app = await serve(t, engine(), {
      page: `${print('ctx.request.method')} ${include("'part'")}`,
      part: print('ctx.params.id'),
    })
    await app.register(flight)
    app.flight.get('/@id', (ctx) => ctx.render('page'))
    t.equal(await ask(app, 'GET /7'), '200 GET 7')
  })

  t.test(`${name}: an error keeps its status, and a client's error its message`, async (t) => {
    const app = await serve(t, engine(), { page: partial("'outer'"), outer: include("'inner'"), inner: `one\n${call}` })
    const errors = {
      gone: Object.assign(new Error('Gone'), { statusCode: 410 }),
      busy: Object.assign(new Error('Busy'), { status: 503, headers: { 'retry-after': '5' } }),
      plain: new Error('Plain'),
    }
    const failing = (kind) => ({
      load() {
        throw errors[kind]
      },
    })
    await app.register(flight)
    app.get('/native/:kind', ({ params }, reply) => reply.render('page', failing(params.kind)))
    app.flight.get('/flight/@kind', (ctx, kind) => ctx.render('page', failing(kind)))
    for (const route of ['native', 'flight']) {
      const gone = await app.inject(`/${route}/gone`)
      t.strictSame([gone.statusCode, gone.json().message], [410, 'Gone'])
      t.has(await app.inject(`/${route}/busy`), { statusCode: 503, headers: { 'retry-after': '5' } })
      t.equal((await app.inject(`/${route}/plain`)).statusCode, 500)
    }
    const failure = await app.views.fetch('page', failing('plain')).catch((error) => error)
    t.match(failure.message, name === 'handlebars' ? /^\S*inner\.hbs: Plain$/ : /^\S*inner\.\w+:2: Plain$/)
    t.equal(failure.cause, errors.plain)
    t.equal(errors.plain.message, 'Plain')
  })

  t.test(`${name}: an include that is missing, or that includes itself, is named`, async (t) => {
    const app = await serve(t, engine(), { lost: include("'nowhere'"), a: include("'b'"), b: include("'a'") })
    await t.rejects(app.views.fetch('lost'), { code: 'FLIGHT_VIEW_NOT_FOUND', message: /lost\.\w+.*nowhere\./ })
    await t.rejects(app.views.fetch('a'), { code: 'FLIGHT_VIEW_TOO_DEEP', message: /a\.\w+ → b\.\w+ → a\./ })
  })

  t.test(`${name}: the adapter takes the imported package, and hands its engine to setup`, async (t) => {
    const imported = await import(dialect.package)
    for (const module of [imported, imported.default ?? imported]) {
      const given: unknown[] = []
      t.equal(
        await render(t, engine({ module, setup: (one) => given.push(one) }), { page: print('a') }, { a: '<' }),
        '&lt;',
      )
      t.equal(given.length, 1)
    }
    t.throws(() => engine({ module: {} }), { code: 'FLIGHT_VIEW_BAD_OPTION', message: dialect.package })
    t.throws(() => engine({ setup: async () => {} }), /must not be async/)
  })
}
