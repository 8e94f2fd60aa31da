import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { fasterRouter, onBothRouters, onFastify, onFlight } from '../contenders.js'
import { temporaryFolder } from '../hosting.js'
import { fastifyTable, flightTable } from '../route-table.js'
import type { Exchange, Scenario } from '../scenario.js'

type WithId = { Params: { id: string } }
type WithTenant = FastifyRequest & { tenant: string | undefined }

const SECRET = 'a secret for benchmarks, of at least 32 bytes'
const item: Exchange = { path: '/items/42', expect: { status: 200, body: '{"id":"42"}' } }

const guarded: Exchange = {
  path: '/items/42',
  headers: { 'x-api-key': 'key', 'x-tenant': 'acme' },
  expect: {
    status: 200,
    headers: { 'cache-control': 'no-store', 'x-api-version': '1' },
    body: '{"id":"42","tenant":"acme"}',
  },
}

/** A guard, a value for the handler and a header; then another header once the response is there. */
function addMiddleware({ flight }: FastifyInstance): void {
  flight
    .get('/items/@id', (ctx, id) => ({ id, tenant: ctx.get('tenant') }))
    .addMiddleware([
      (ctx): boolean => ctx.req.headers['x-api-key'] === 'key',
      (ctx): void => ctx.set('tenant', ctx.req.headers['x-tenant']),
      (ctx): void => void ctx.response.header('cache-control', 'no-store'),
    ])
  flight.after('start', ({ ctx }) => void ctx.response.header('x-api-version', '1'))
}

/** The same as hooks with callbacks, which are Fastify's fastest. */
function addHooks(app: FastifyInstance): void {
  app.decorateRequest('tenant', undefined)
  app.addHook('onRequest', (request, reply, done) => {
    if (request.headers['x-api-key'] === 'key') done()
    else reply.code(403).send()
  })
  app.addHook('onRequest', (request, _, done) => {
    ;(request as WithTenant).tenant = request.headers['x-tenant'] as string
    done()
  })
  app.addHook('onRequest', (_, reply, done) => {
    reply.header('cache-control', 'no-store')
    done()
  })
  app.addHook('onSend', (_, reply, payload, done) => {
    reply.header('x-api-version', '1')
    done(null, payload)
  })
  app.get<WithId>('/items/:id', (request) => ({ id: request.params.id, tenant: (request as WithTenant).tenant }))
}

function addAsyncHooks(app: FastifyInstance): void {
  app.decorateRequest('tenant', undefined)
  app.addHook('onRequest', async (request, reply) =>
    request.headers['x-api-key'] === 'key' ? undefined : reply.code(403).send(),
  )
  app.addHook('onRequest', async (request) => {
    ;(request as WithTenant).tenant = request.headers['x-tenant'] as string
  })
  app.addHook('onRequest', async (_, reply) => void reply.header('cache-control', 'no-store'))
  app.addHook('onSend', async (_, reply, payload) => {
    reply.header('x-api-version', '1')
    return payload
  })
  app.get<WithId>('/items/:id', (request) => ({ id: request.params.id, tenant: (request as WithTenant).tenant }))
}

const order = { customer: 'Alice Example', quantity: 3, tags: ['gift', 'express'] }
const properties = {
  customer: { type: 'string', minLength: 1 },
  quantity: { type: 'integer', minimum: 1 },
  tags: { type: 'array', items: { type: 'string' } },
}
const schema = {
  body: { type: 'object', required: ['customer', 'quantity'], properties },
  response: { 200: { type: 'object', properties } },
}

function addNative(app: FastifyInstance): void {
  app.get<WithId>('/items/:id', ({ params }) => ({ id: params.id }))
}

/** With a Flight route too, as any application that registers the core has. */
async function registerAll(app: FastifyInstance): Promise<void> {
  const folder = temporaryFolder()
  await app.register((await import('@fastify-flight/session')).session, { encryptionKey: SECRET, savePath: folder })
  await app.register((await import('@fastify-flight/jwt')).jwt, { secret: SECRET })
  await app.register((await import('@fastify-flight/views')).views, { path: folder })
  app.flight.get('/users/@name', (_, name) => ({ name }))
}

export const scenarios: Scenario[] = [
  {
    name: 'middleware',
    title: 'Three middleware and a filter',
    measures: 'throughput',
    exchanges: [guarded],
    contenders: [
      ...onBothRouters(addHooks, 'fastify, callback hooks'),
      onFastify(addAsyncHooks, 'fastify, async hooks'),
      onFlight(addMiddleware),
    ],
    pairs: [
      { ours: 'flight', ...fasterRouter('fastify, callback hooks'), goal: 0.97 },
      { ours: 'flight', beside: 'fastify, async hooks', goal: 0.97 },
    ],
  },
  {
    name: 'json-post',
    title: 'JSON POST with a schema',
    measures: 'throughput',
    exchanges: [
      {
        method: 'POST',
        path: '/orders',
        headers: { 'content-type': 'application/json' },
        // The quantity comes back as a number only if the schema has been applied.
        body: JSON.stringify({ ...order, quantity: '3' }),
        expect: { status: 200, body: JSON.stringify(order) },
      },
    ],
    contenders: [
      onFastify((app) => void app.post('/orders', { schema }, (request) => request.body)),
      onFlight((app) => void app.flight.post('/orders', { schema }, (ctx) => ctx.request.data)),
    ],
    pairs: [{ ours: 'flight', beside: 'fastify', goal: 0.95 }],
  },
  {
    name: 'halt',
    title: 'halt, beside reply.send',
    measures: 'throughput',
    exchanges: [{ path: '/items/42', expect: { status: 403, body: 'No entry' } }],
    contenders: [
      onFastify((app) => void app.get('/items/:id', (_, reply: FastifyReply) => void reply.code(403).send('No entry'))),
      onFlight((app) => void app.flight.get('/items/@id', (ctx) => ctx.halt(403, 'No entry'))),
    ],
    pairs: [{ ours: 'flight', beside: 'fastify', goal: 0.9 }],
  },
  {
    name: 'not-found',
    title: 'A 404, with 10 routes',
    measures: 'throughput',
    exchanges: [
      { path: '/nowhere/42', expect: { status: 404, body: /^\{"message":"Route GET:\/nowhere\/42 not found"/ } },
    ],
    contenders: [fastifyTable(10), flightTable(10)],
    pairs: [{ ours: 'flight', beside: 'fastify', goal: 0.9 }],
  },
  {
    name: 'pass',
    title: 'One pass to a second route of the same scope',
    measures: 'throughput',
    exchanges: [item],
    contenders: [
      onFlight((app) => void app.flight.get('/items/@id', (_, id) => ({ id })), 'no pass'),
      onFlight((app) => {
        app.flight.get('/items/@name', () => true)
        app.flight.get('/items/@id', (_, id) => ({ id }))
      }, 'return true'),
      onFlight((app) => {
        app.flight.get('/items/@name', (ctx) => ctx.pass())
        app.flight.get('/items/@id', (_, id) => ({ id }))
      }, 'ctx.pass()'),
    ],
    pairs: [
      { ours: 'return true', beside: 'no pass', goal: 0.8 },
      { ours: 'ctx.pass()', beside: 'no pass', goal: 0.8 },
    ],
  },
  {
    name: 'native',
    title: 'A native route, with all four plugins registered',
    measures: 'throughput',
    exchanges: [item],
    contenders: [
      ...onBothRouters(addNative, 'no plugins'),
      onFlight(async (app) => {
        await registerAll(app)
        addNative(app)
      }, 'four plugins'),
    ],
    pairs: [{ ours: 'four plugins', ...fasterRouter('no plugins'), goal: 0.97 }],
  },
]
