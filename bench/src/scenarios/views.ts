import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { ViewEngine } from '@fastify-flight/views'
import type { FastifyViewOptions } from '@fastify/view'
import type { FastifyInstance } from 'fastify'
import { onFastify, onFlight } from '../contenders.js'
import type { Scenario } from '../scenario.js'

type EngineName = 'eta' | 'ejs' | 'handlebars' | 'nunjucks' | 'liquid'

/** One engine's page and layout, in its own syntax. Both plugins render the same files. */
interface Site {
  readonly label: string
  readonly extension: string
  readonly page: string
  readonly layout: string
  /** How the engine escapes a double quote. */
  readonly quote: string
  /** What `@fastify/view` needs for the engine. */
  peerOptions(root: string): Promise<FastifyViewOptions>
}

const data = {
  title: 'Orders & returns',
  rows: Array.from({ length: 50 }, (_, id) => ({
    id,
    name: `Customer ${id}`,
    note: `Asked for "size ${id}" & a <gift> box`,
  })),
}

const layout = (title: string, content: string): string =>
  `<!doctype html><html lang="en"><head><title>${title}</title></head><body>${content}</body></html>`
const table = (title: string, rows: string): string => `<h1>${title}</h1><table>${rows}</table>`
const row = (id: string, name: string, note: string): string =>
  `<tr><td>${id}</td><td>${name}</td><td>${note}</td></tr>`

const EMBEDDED_ROW = row('<%= row.id %>', '<%= row.name %>', '<%= row.note %>')
const BRACED_TABLE = table(
  '{{ title }}',
  `{% for row in rows %}${row('{{ row.id }}', '{{ row.name }}', '{{ row.note }}')}{% endfor %}`,
)
const BRACED_LAYOUT = layout('{{ title }}', '{% block main %}{% endblock %}')
const load = createRequire(import.meta.url)

const SITES: Record<EngineName, Site> = {
  eta: {
    label: 'Eta',
    extension: '.eta',
    page: table('<%= it.title %>', `<% for (const row of it.rows) { %>${EMBEDDED_ROW}<% } %>`),
    layout: layout('<%= it.title %>', '<%~ it.body %>'),
    quote: '&quot;',
    peerOptions: async () => ({ engine: { eta: new (await import('eta')).Eta() }, layout: 'layout.eta' }),
  },
  ejs: {
    label: 'EJS',
    extension: '.ejs',
    page: table('<%= title %>', `<% for (const row of rows) { %>${EMBEDDED_ROW}<% } %>`),
    layout: layout('<%= title %>', '<%- body %>'),
    quote: '&#34;',
    peerOptions: async () => ({ engine: { ejs: load('ejs') }, layout: 'layout.ejs' }),
  },
  handlebars: {
    label: 'Handlebars',
    extension: '.hbs',
    page: table('{{title}}', `{{#each rows}}${row('{{id}}', '{{name}}', '{{note}}')}{{/each}}`),
    layout: layout('{{title}}', '{{{body}}}'),
    quote: '&quot;',
    peerOptions: async () => ({ engine: { handlebars: load('handlebars') }, layout: 'layout.hbs' }),
  },
  nunjucks: {
    label: 'Nunjucks',
    extension: '.njk',
    page: `{% extends "layout.njk" %}{% block main %}${BRACED_TABLE}{% endblock %}`,
    layout: BRACED_LAYOUT,
    quote: '&quot;',
    peerOptions: async () => ({ engine: { nunjucks: load('nunjucks') } }),
  },
  liquid: {
    label: 'Liquid',
    extension: '.liquid',
    page: `{% layout "layout.liquid" %}{% block main %}${BRACED_TABLE}{% endblock %}`,
    layout: BRACED_LAYOUT,
    quote: '&#34;',
    async peerOptions(root) {
      const { Liquid } = await import('liquidjs')
      return { engine: { liquid: new Liquid({ root, cache: true, outputEscape: 'escape' }) } }
    },
  },
}

/** Writes the templates, and returns their folder. */
function writeTemplates(app: FastifyInstance, site: Site): string {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-bench-views-'))
  writeFileSync(join(folder, `layout${site.extension}`), site.layout)
  writeFileSync(join(folder, `page${site.extension}`), site.page)
  // The files go after the first page, so a contender that did not cache them would fail.
  const remove = (): void => rmSync(folder, { recursive: true, force: true })
  app.server.once('request', (_, response) => response.once('finish', remove))
  process.once('exit', remove)
  return folder
}

async function registerOurs(app: FastifyInstance, name: EngineName): Promise<void> {
  const module = await import('@fastify-flight/views')
  const adapter: () => ViewEngine = module[name]
  await app.register(module.views, { engine: adapter(), path: writeTemplates(app, SITES[name]) })
}

function scenarioFor(name: EngineName): Scenario {
  const site = SITES[name]
  const title = 'Orders &amp; returns'
  const rows = data.rows.map(({ id, name: customer }) =>
    row(`${id}`, customer, `Asked for ${site.quote}size ${id}${site.quote} &amp; a &lt;gift&gt; box`),
  )
  const peer = onFastify(async (app) => {
    const { fastifyView } = await import('@fastify/view')
    const root = writeTemplates(app, site)
    await app.register(fastifyView, { ...(await site.peerOptions(root)), root, production: true })
    app.get('/', (_, reply) => reply.view(`page${site.extension}`, data))
  }, `@fastify/view, ${site.label}`)
  const onReply = onFastify(async (app) => {
    await registerOurs(app, name)
    app.get('/', (_, reply) => reply.render('page', data))
  }, 'flight, reply.render')
  const onContext = onFlight(async (app) => {
    await registerOurs(app, name)
    app.flight.get('/', (ctx) => ctx.render('page', data))
  }, 'flight, ctx.render')

  // What ctx.render adds is the same for every engine, so it is measured with the fastest alone.
  const isDefault = name === 'eta'
  const ours = isDefault ? [onReply, onContext] : [onReply]
  return {
    name: isDefault ? 'views-page' : `views-${name}`,
    title: `A 50-row page in a layout${isDefault ? '' : `, with ${site.label}`}`,
    measures: 'throughput',
    exchanges: [{ path: '/', expect: { status: 200, body: layout(title, table(title, rows.join(''))) } }],
    contenders: [peer, ...ours],
    pairs: ours.map((contender) => ({ ours: contender.name, beside: peer.name, goal: isDefault ? 1.5 : 1 })),
  }
}

export const scenarios: Scenario[] = (Object.keys(SITES) as EngineName[]).map(scenarioFor)
