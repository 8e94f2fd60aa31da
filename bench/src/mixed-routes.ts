// Routes of five kinds, each as a Flight pattern and as the nearest native routes.
import type { FastifyInstance } from 'fastify'
import type { Exchange } from './scenario.js'

type Native = { Params: Record<string, string | undefined> }

export const GROUPS = 40

export function addFlightGroup({ flight }: FastifyInstance, group: number): void {
  flight.get(`/users${group}/@id/posts/@slug`, (_, id, slug) => ({ id, slug }))
  flight.get(`/orders${group}/@id:[0-9]+`, (_, id) => ({ id }))
  flight.get(`/blog${group}(/@year:[0-9]{4}(/@month))`, (_, year, month) => ({ year, month }))
  flight.get(`/images${group}/@name.@type:(png|jpg)`, (_, name, type) => ({ name, type }))
  flight.get(`/files${group}/*`, (ctx) => ({ path: ctx.route.splat }))
}

export function addNativeGroup(app: FastifyInstance, group: number): void {
  app.get<Native>(`/users${group}/:id/posts/:slug`, ({ params }) => ({ id: params.id, slug: params.slug }))
  app.get<Native>(`/orders${group}/:id(^[0-9]+$)`, ({ params }) => ({ id: params.id }))
  for (const rest of ['', '/:year(^[0-9]{4}$)', '/:year(^[0-9]{4}$)/:month'])
    app.get<Native>(`/blog${group}${rest}`, ({ params }) => ({ year: params.year, month: params.month }))
  app.get<Native>(`/images${group}/:name.:type(png|jpg)`, ({ params }) => ({ name: params.name, type: params.type }))
  app.get<Native>(`/files${group}/*`, ({ params }) => ({ path: params['*'] }))
}

/** A request for each route. Over the groups, the optional parts come in all three forms. */
export function requestsFor(group: number): Exchange[] {
  const blog = [
    ['', {}] as const,
    ['/2026', { year: '2026' }] as const,
    ['/2026/12', { year: '2026', month: '12' }] as const,
  ]
  const [date, parts] = blog[group % blog.length]!
  return Object.entries({
    [`/users${group}/alice/posts/hello-world`]: { id: 'alice', slug: 'hello-world' },
    [`/orders${group}/12345`]: { id: '12345' },
    [`/blog${group}${date}`]: parts,
    [`/images${group}/logo.png`]: { name: 'logo', type: 'png' },
    [`/files${group}/docs/guide/start.txt`]: { path: 'docs/guide/start.txt' },
  }).map(([path, data]) => ({ path, expect: { status: 200, body: JSON.stringify(data) } }))
}
