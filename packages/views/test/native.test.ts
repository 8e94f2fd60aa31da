// Each engine renders a site alone and through the plugin, and the bytes must be the same.
import { join } from 'node:path'
import { promisify } from 'node:util'
import { ejs, eta, handlebars, liquid, nunjucks } from '@fastify-flight/views'
import Ejs from 'ejs'
import { Eta } from 'eta'
import { create as expressHandlebars } from 'express-handlebars'
import Handlebars from 'handlebars'
import { Liquid } from 'liquidjs'
import Nunjucks from 'nunjucks'
import t from 'tap'
import { folder, serve } from './support/folder.ts'
import { siteData } from './support/sites/data.ts'
import * as ejsSite from './support/sites/ejs.ts'
import * as etaSite from './support/sites/eta.ts'
import * as handlebarsSite from './support/sites/handlebars.ts'
import * as liquidSite from './support/sites/liquid.ts'
import * as nunjucksSite from './support/sites/nunjucks.ts'

const data = () => ({ ...siteData(), promised: Promise.resolve({ name: '<late>', users: siteData().users }) })

/** The files as Windows saves them, which the plugin must read like the clean ones. */
const fromWindows = (files) =>
  Object.fromEntries(
    Object.entries<string>(files).map(([name, text]) => [
      name,
      Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    ]),
  )

async function compare(t, { pages, files }, engine, alone, options = {}) {
  const path = folder(files, engine.extension)
  const apps = {
    cached: await serve(t, engine, files, options),
    'not cached': await serve(t, engine, files, { ...options, cache: false }),
    'saved on Windows': await serve(t, engine, fromWindows(files), options),
  }
  for (const page of pages) {
    const expected = await alone(path, page + engine.extension)
    t.ok(expected.length > 10, `${page} has text`)
    for (const [how, { views }] of Object.entries(apps)) {
      const twice = await Promise.all([views.fetch(page, data()), views.fetch(page, data())])
      t.strictSame(twice, [expected, expected], `${page}, ${how}`)
    }
  }
}

t.test('Eta', async (t) => {
  const { options, setup } = etaSite
  await compare(t, etaSite, eta({ ...options, setup }), (views, page) => {
    const engine = new Eta({ views, ...options })
    setup(engine)
    const text = page === 'slow.eta' ? engine.renderAsync(page, data()) : engine.render(page, data())
    // Eta alone leaves this global behind.
    delete globalThis.sloppyIndex
    return text
  })
  t.notOk('sloppyIndex' in globalThis, 'a loop without a declaration makes no global')
})

t.test('Eta with its other options', async (t) => {
  const options = {
    varName: 'page',
    useWith: true,
    autoFilter: true,
    filterFunction: (value) => (typeof value === 'number' ? value.toFixed(1) : value),
    escapeFunction: (value) => `(${value})`,
    functionHeader: 'const first = page.users[0]',
    outputFunctionName: 'echo',
    plugins: [{ processTemplate: (text) => text.replace('OLD', 'new') }],
  }
  const files = {
    home: "OLD <%= 1 %> <%~ 2 %> <%= first.name %> <%= title %><% echo('!') %><%~ include('part') %>",
    part: '<%= page.kind %>',
  }
  await compare(t, { pages: ['home'], files }, eta(options), (views, page) =>
    new Eta({ views, ...options }).render(page, data()),
  )
})

const ejsAlone = (options) => (path, page) =>
  Ejs.renderFile(join(path, page), data(), { ...options, root: path, views: [path] })

t.test('EJS', async (t) => {
  await compare(t, ejsSite, ejs(), ejsAlone({}), { layout: false })
  for (const [options, files] of ejsSite.variants)
    await compare(t, { pages: Object.keys(files).slice(0, 1), files }, ejs(options), ejsAlone(options))
})

t.test('Handlebars, beside express-handlebars', async (t) => {
  const { helpers, setup } = handlebarsSite
  function alone(views, page) {
    const instance = Handlebars.create()
    setup(instance)
    const engine = expressHandlebars({ handlebars: instance, extname: '.hbs', helpers })
    return engine.renderView(join(views, page), { ...data(), settings: { views } })
  }
  await compare(t, handlebarsSite, handlebars({ helpers, setup }), alone, { layout: 'layouts/main' })
})

t.test('Handlebars with folders of partials of its own, beside express-handlebars', async (t) => {
  const partialsDir = [
    folder({ a: 'first a', b: 'first b {{> ui/c}}' }, '.hbs'),
    folder({ a: 'second a' }, '.hbs'),
    { dir: folder({ c: 'c {{title}}' }, '.hbs'), namespace: 'ui' },
  ]
  const files = { home: '{{> a}}, {{> b}}, {{#> c}}no c{{/c}}', a: 'a page' }
  await compare(t, { pages: ['home'], files }, handlebars({ partialsDir }), (views, page) =>
    expressHandlebars({ extname: '.hbs', partialsDir, defaultLayout: false } as any).renderView(
      join(views, page),
      data() as any,
    ),
  )
})

t.test('Nunjucks', async (t) => {
  const { setup } = nunjucksSite
  await compare(t, nunjucksSite, nunjucks({ setup }), (path, page) => {
    const environment = new Nunjucks.Environment(new Nunjucks.FileSystemLoader(path))
    setup(environment)
    return promisify(environment.render.bind(environment))(page, data())
  })
})

for (const outputEscape of ['escape', undefined] as const) {
  t.test(`Liquid ${outputEscape ? 'with' : 'without'} escaping`, async (t) => {
    const { options, setup } = liquidSite
    await compare(
      t,
      liquidSite,
      liquid({ ...options, setup, ...(!outputEscape && { outputEscape }) }),
      (root, page) => {
        const engine = new Liquid({ ...options, root, extname: '.liquid', outputEscape })
        setup(engine)
        return engine.renderFile(page, data())
      },
    )
  })
}

t.test("Liquid with Jekyll's includes, and folders of its own", async (t) => {
  const options = {
    jekyllInclude: true,
    partials: folder({ 'note.html': '<aside>{{ include.text }}</aside>' }),
    layouts: folder({ 'page.html': '[{% block %}{% endblock %}]' }),
  }
  const files = { home: '{% layout page.html %}{% include note.html text=title %}' }
  await compare(t, { pages: ['home'], files }, liquid(options), (root, page) =>
    new Liquid({ ...options, root, outputEscape: 'escape' }).renderFile(page, data()),
  )
})
