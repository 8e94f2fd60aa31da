import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { onFastify, onFlight } from '../contenders.js'
import type { Scenario } from '../scenario.js'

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

const TITLE = 'Orders &amp; returns'
const expectedRows = data.rows.map(({ id, name }) =>
  row(`${id}`, name, `Asked for &quot;size ${id}&quot; &amp; a &lt;gift&gt; box`),
)

/** Writes the templates, which read a variable as `prefix` and its name. Returns their folder. */
function writeTemplates(app: FastifyInstance, prefix: string, content: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-bench-views-'))
  const title = `<%= ${prefix}title %>`
  const cells = row('<%= row.id %>', '<%= row.name %>', '<%= row.note %>')
  writeFileSync(join(folder, 'layout.eta'), layout(title, `<%~ ${prefix}${content} %>`))
  writeFileSync(join(folder, 'page.eta'), table(title, `<% for (const row of ${prefix}rows) { %>${cells}<% } %>`))
  // The files go after the first page, so a contender that did not cache them would fail.
  const remove = (): void => rmSync(folder, { recursive: true, force: true })
  app.server.once('request', (_, response) => response.once('finish', remove))
  process.once('exit', remove)
  return folder
}

async function registerOurs(app: FastifyInstance): Promise<void> {
  const { views } = await import('@fastify-flight/views')
  await app.register(views, { path: writeTemplates(app, '', 'content') })
}

export const scenarios: Scenario[] = [
  {
    name: 'views-page',
    title: 'A 50-row page in a layout',
    measures: 'throughput',
    exchanges: [{ path: '/', expect: { status: 200, body: layout(TITLE, table(TITLE, expectedRows.join(''))) } }],
    contenders: [
      onFastify(async (app) => {
        const { fastifyView } = await import('@fastify/view')
        const { Eta } = await import('eta')
        await app.register(fastifyView, {
          engine: { eta: new Eta() },
          root: writeTemplates(app, 'it.', 'body'),
          layout: 'layout.eta',
          production: true,
        })
        app.get('/', (_, reply) => reply.view('page.eta', data))
      }, '@fastify/view, Eta'),
      onFastify(async (app) => {
        await registerOurs(app)
        app.get('/', (_, reply) => reply.render('page', data))
      }, 'flight, reply.render'),
      onFlight(async (app) => {
        await registerOurs(app)
        app.flight.get('/', (ctx) => ctx.render('page', data))
      }, 'flight, ctx.render'),
    ],
    pairs: [
      { ours: 'flight, reply.render', beside: '@fastify/view, Eta', goal: 1.25 },
      { ours: 'flight, ctx.render', beside: '@fastify/view, Eta', goal: 1.25 },
    ],
  },
]
