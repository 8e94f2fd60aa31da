import { type } from 'arktype'
import type { FastifyInstance } from 'fastify'
import * as v from 'valibot'
import { z } from 'zod'
import { provide, type Context, type Handler, type RouteContext } from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

declare module '@fastify-flight/core' {
  interface FlightTypeOptions {
    strict: true
  }
  interface FlightVariables {
    locale: string
  }
  interface FlightEvents {
    sale: [amount: number]
  }
  interface FlightMethods {
    hello(): string
  }
}

declare const app: FastifyInstance
declare function helper(ctx: Context): void
declare const tags: readonly string[]
const { flight } = app

const zod = z.object({ id: z.number(), role: z.enum(['user', 'admin']), tags: z.array(z.string()).default([]) })
const valibot = v.object({ id: v.number(), role: v.picklist(['user', 'admin']), tags: v.optional(v.array(v.string())) })
const arktype = type({ id: 'number', role: '"user" | "admin"', 'tags?': 'string[]' })

flight.get('/', { schema: { response: { 200: zod } } }, async () => ({ id: 1, role: 'user', tags }))
// @ts-expect-error an id is a number
flight.get('/', { schema: { response: { 200: zod } } }, async () => ({ id: '1', role: 'user' }))
// @ts-expect-error the role is missing
flight.get('/', { schema: { response: { 200: zod } } }, (ctx) => ctx.json({ id: 1 }))

flight.get('/', { schema: { response: { 200: valibot } } }, async () => ({ id: 1, role: 'user', tags }))
// @ts-expect-error an id is a number
flight.get('/', { schema: { response: { 200: valibot } } }, async () => ({ id: '1', role: 'user' }))
// @ts-expect-error the role is missing
flight.get('/', { schema: { response: { 200: valibot } } }, (ctx) => ctx.json({ id: 1 }))

flight.get('/', { schema: { response: { 200: arktype } } }, async () => ({ id: 1, role: 'user', tags }))
// @ts-expect-error an id is a number
flight.get('/', { schema: { response: { 200: arktype } } }, async () => ({ id: '1', role: 'user' }))
// @ts-expect-error the role is missing
flight.get('/', { schema: { response: { 200: arktype } } }, (ctx) => ctx.json({ id: 1 }))

const schema = { body: zod, response: { 200: zod, '4xx': z.object({ reason: z.string() }) } }
flight.post('/', { schema }, async (ctx) => {
  helper(ctx)
  ctx.json({ id: 1, role: 'user' }, 200)
  ctx.json({ reason: 'gone' }, 410)
  ctx.json('a status without a schema', 500)
  ctx.json('{"id":1}', 200, { encode: false })
  // @ts-expect-error not the body of a 200
  ctx.json({ reason: 'gone' }, 200)
  // @ts-expect-error not the body of a 4xx
  ctx.jsonHalt({ id: 1, role: 'user' }, 404)
  // @ts-expect-error no such field
  ctx.log.info(ctx.request.data.other)
  if (ctx.request.ajax) return ctx.redirect('/')
  if (ctx.request.secure) return ctx.response.status(204)
  if (ctx.request.length > 1) return ctx.reply.send()
  if (ctx.request.length > 2) return true
  return ctx.request.url === '/' ? ctx.request.data : ctx.fail(404)
})
flight.get('/', { schema: { response: { 404: zod } } }, () => 'a success has no schema here')
// @ts-expect-error text is not the object
flight.post('/', { schema }, () => 'text')
// @ts-expect-error the same for a handler in another file
export const apart: Handler<'/', { schema: typeof schema }> = () => ({ id: 1 })

const member = provide(() => ({ user: { id: 1 } }))
const options = { schema, middleware: member }

class Posts {
  index(_ctx: Context) {}
  show(_ctx: Context, _id: string) {}
  update(ctx: RouteContext<typeof options>, _id: string) {
    return ctx.request.data
  }
  static byNumber(_ctx: Context, _id: number) {}
  wrong() {
    return { id: 'one' }
  }
}
flight.get('/posts/@id', [Posts, 'show']).url({ id: 1 })
flight.put('/posts/@id', options, [new Posts(), 'update'])
flight.route('/posts/@id', [Posts, 'show'], false, 'post')
// @ts-expect-error the URL needs its id
flight.get('/posts/@id', [Posts, 'show']).url({})
// @ts-expect-error the pattern has no parameter
flight.get('/posts', [Posts, 'show'])
// @ts-expect-error the same in Flight's form
flight.route('/posts', [Posts, 'show'], false)
// @ts-expect-error the parameter may be absent
flight.get('/posts(/@id)', [Posts, 'show'])
// @ts-expect-error a parameter is text
flight.get('/posts/@id', [Posts, 'byNumber'])
// @ts-expect-error the route has no schema
flight.put('/posts/@id', [Posts, 'update'])
// @ts-expect-error the result does not fit
flight.put('/posts', options, [Posts, 'wrong'])

flight.resource('/posts', Posts, { except: ['update'] })
flight.resource('/posts', Posts, { only: ['show'], middleware: [member, (ctx) => helper(ctx)] })
flight.resource('/posts', Posts, { middleware: member, actions: { update: { schema } } })
flight.resource('/teams/@team/posts', { show: (_ctx: Context, _team: string, _id: string) => '' })
// @ts-expect-error update needs its schema
flight.resource('/posts', Posts)
// @ts-expect-error index has no id
flight.resource('/posts', { index: (_ctx: Context, _id: string) => '' })
// @ts-expect-error no such option
flight.resource('/posts', Posts, { only: ['show'], alias: 'posts' })

flight.get('/', { middleware: member }, (ctx) => {
  typeOf(ctx.get('locale')).is<string | undefined>()
  typeOf(ctx.get('user').id).is<number>()
  ctx.condition('hostNameIs', 'example.com')
  // @ts-expect-error no such variable
  ctx.get('usr')
  // @ts-expect-error no such variable
  ctx.set({ lcoale: 'en' })
  // @ts-expect-error no such condition
  ctx.condition('hostIs', 'example.com')
})
// @ts-expect-error nothing provides it here
flight.get('/', (ctx) => ctx.get('user'))
// @ts-expect-error no such variable
flight.set('lcoale', 'en')
flight.onEvent('sale', () => {})
// @ts-expect-error no such event
flight.onEvent('sael', () => {})
// @ts-expect-error no such event
flight.offEvent('sael')
// @ts-expect-error no such event
await flight.triggerEvent('sael')
flight.before('hello', () => {})
flight.after('json', () => {})
flight.before('start', () => {})
// @ts-expect-error no such method
flight.before('jsno', () => {})
// @ts-expect-error no such condition
flight.condition('isAdult', () => true)
