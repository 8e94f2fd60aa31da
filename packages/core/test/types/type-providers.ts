import '@fastify/websocket'
import type { JsonSchemaToTsProvider } from '@fastify/type-provider-json-schema-to-ts'
import type { FastifyPluginAsyncTypebox, TypeBoxTypeProvider } from '@fastify/type-provider-typebox'
import type { FastifyInstance } from 'fastify'
import type { ZodTypeProvider } from 'fastify-type-provider-zod'
import { Type } from 'typebox'
import { z } from 'zod'
import type { Context, Engine, RouteContext } from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

declare module '@fastify-flight/core' {
  interface FlightTypeOptions {
    strict: true
  }
}

declare const app: FastifyInstance
declare function helper(ctx: Context): void

const boxed = app.withTypeProvider<TypeBoxTypeProvider>()
const box = Type.Object({ id: Type.Number() })
const schema = { body: box, querystring: box, params: box, headers: box, response: { 200: box } }
const plain = app.withTypeProvider<JsonSchemaToTsProvider>()
const json = { type: 'object', properties: { id: { type: 'number' } }, required: ['id'] } as const
const zodded = app.withTypeProvider<ZodTypeProvider>()
const zod = z.object({ id: z.number() })

boxed.flight.group('/group', (router) => {
  const schema = { body: box, querystring: box, params: box, headers: box, response: { 200: box } }
  router.post('/@id', { schema }, (ctx) => {
    typeOf(ctx.req.body.id).is<number>()
    typeOf(ctx.req.query.id).is<number>()
    typeOf(ctx.req.params.id).is<number>()
    typeOf(ctx.req.headers.id).is<number>()
    typeOf(ctx.request.data.id).is<number>()
    typeOf(ctx.request.query.id).is<number>()
    helper(ctx)
    return { id: 1 }
  })
  // @ts-expect-error an id is a number
  router.post('/@id', { schema }, () => ({ id: 'one' }))
})
boxed.flight.websocket('/live', { schema: { querystring: box } }, (ctx) => typeOf(ctx.req.query.id).is<number>())

plain.flight.group('/group', (router) => {
  const schema = { body: json, querystring: json, params: json, headers: json, response: { 200: json } }
  router.post('/@id', { schema }, (ctx) => {
    typeOf(ctx.req.body.id).is<number>()
    typeOf(ctx.req.query.id).is<number>()
    typeOf(ctx.req.params.id).is<number>()
    typeOf(ctx.req.headers.id).is<number>()
    typeOf(ctx.request.data.id).is<number>()
    typeOf(ctx.request.query.id).is<number>()
    helper(ctx)
    return { id: 1 }
  })
  // @ts-expect-error an id is a number
  router.post('/@id', { schema }, () => ({ id: 'one' }))
})
plain.flight.websocket('/live', { schema: { querystring: json } }, (ctx) => typeOf(ctx.req.query.id).is<number>())

zodded.flight.group('/group', (router) => {
  const schema = { body: zod, querystring: zod, params: zod, headers: zod, response: { 200: zod } }
  router.post('/@id', { schema }, (ctx) => {
    typeOf(ctx.req.body.id).is<number>()
    typeOf(ctx.req.query.id).is<number>()
    typeOf(ctx.req.params.id).is<number>()
    typeOf(ctx.req.headers.id).is<number>()
    typeOf(ctx.request.data.id).is<number>()
    typeOf(ctx.request.query.id).is<number>()
    helper(ctx)
    return { id: 1 }
  })
  // @ts-expect-error an id is a number
  router.post('/@id', { schema }, () => ({ id: 'one' }))
})
zodded.flight.websocket('/live', { schema: { querystring: zod } }, (ctx) => typeOf(ctx.req.query.id).is<number>())

plain.flight.post('/inline', { schema: { body: { type: 'array', items: { type: 'string' } } } }, (ctx) =>
  typeOf(ctx.req.body).is<string[]>(),
)
// A Standard Schema needs no provider, and one does not hide it.
boxed.flight.post('/zod', { schema: { body: zod } }, (ctx) => typeOf(ctx.req.body.id).is<number>())

const apart = (ctx: RouteContext<{ schema: typeof schema }, '/@id', TypeBoxTypeProvider>) => ctx.req.body
boxed.flight.post('/@id', { schema }, apart)

// A server with a provider still is a server, and the other way round.
boxed satisfies FastifyInstance
boxed.flight satisfies Engine
const plugin: FastifyPluginAsyncTypebox = async (scope) =>
  void scope.flight.post('/', { schema }, (ctx) => typeOf(ctx.req.body.id).is<number>())
await app.register(plugin)
await boxed.register(async (scope: FastifyInstance) => scope.flight.set('flight.debug', true))
