import '@fastify/websocket'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import * as v from 'valibot'
import { z } from 'zod'
import { provide, type Context, type Handler, type Route, type RouteContext } from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

declare const app: FastifyInstance
declare function helper(ctx: Context): void
declare function native(request: FastifyRequest): void

const zod = {
  body: z.object({ title: z.string(), size: z.string().transform(Number) }),
  querystring: z.object({ page: z.coerce.number().default(1) }),
  params: z.object({ id: z.coerce.number() }),
  headers: z.object({ 'X-Count': z.coerce.number() }),
}
const numeric = v.pipe(v.string(), v.transform(Number))
const valibot = {
  body: v.object({ title: v.string(), size: numeric }),
  querystring: toStandardJsonSchema(v.object({ page: v.optional(numeric, '1') })),
  params: v.object({ id: numeric }),
  headers: v.object({ 'X-Count': numeric }),
}
const arktype = {
  body: type({ title: 'string', size: 'string.numeric.parse' }),
  querystring: type({ page: 'string.numeric.parse = "1"' }),
  params: type({ id: 'string.numeric.parse' }),
  headers: type({ 'X-Count': 'string.numeric.parse' }),
}

app.flight.put('/posts/@id', { schema: zod }, (ctx, id) => {
  typeOf(id).is<string>()
  typeOf(ctx.req.body).is<{ title: string; size: number }>()
  typeOf(ctx.request.data.size).is<number>()
  typeOf(ctx.req.query.page).is<number>()
  typeOf(ctx.request.query.page).is<number>()
  typeOf(ctx.req.params.id).is<number>()
  typeOf(ctx.req.headers['x-count']).is<number>()
  helper(ctx)
  native(ctx.req)
  // @ts-expect-error no such field
  return ctx.req.body.titel
})

app.flight.put('/posts/@id', { schema: valibot }, (ctx, id) => {
  typeOf(id).is<string>()
  typeOf(ctx.req.body).is<{ title: string; size: number }>()
  typeOf(ctx.request.data.size).is<number>()
  typeOf(ctx.req.query.page).is<number>()
  typeOf(ctx.request.query.page).is<number>()
  typeOf(ctx.req.params.id).is<number>()
  typeOf(ctx.req.headers['x-count']).is<number>()
  helper(ctx)
  native(ctx.req)
  // @ts-expect-error no such field
  return ctx.req.body.titel
})

app.flight.put('/posts/@id', { schema: arktype }, (ctx, id) => {
  typeOf(id).is<string>()
  typeOf(ctx.req.body).is<{ title: string; size: number }>()
  typeOf(ctx.request.data.size).is<number>()
  typeOf(ctx.req.query.page).is<number>()
  typeOf(ctx.request.query.page).is<number>()
  typeOf(ctx.req.params.id).is<number>()
  typeOf(ctx.req.headers['x-count']).is<number>()
  helper(ctx)
  native(ctx.req)
  // @ts-expect-error no such field
  return ctx.req.body.titel
})

// Hooks and middleware that are written inline do not get in the way.
app.flight.route(
  'POST /inline',
  { schema: { body: zod.body }, onRequest: async (request) => native(request), middleware: (ctx) => helper(ctx) },
  (ctx) => typeOf(ctx.request.data.title).is<string>(),
)
app.flight.get('/get', { schema: { querystring: zod.querystring } }, (ctx) => typeOf(ctx.req.query.page).is<number>())
app.flight.route('GET|POST /form', { schema: { body: zod.body } }, (ctx) =>
  typeOf(ctx.request.data.title).is<string | undefined>(),
)
app.flight.post('/list', { schema: { body: z.array(z.string()) } }, (ctx) => {
  typeOf(ctx.req.body).is<string[]>()
  helper(ctx)
})
app.flight.post('/typed', { schema: { body: { content: { 'application/json': { schema: zod.body } } } } }, (ctx) =>
  typeOf(ctx.req.body.title).is<string>(),
)
app.flight.post('/json-schema', { schema: { body: { type: 'object' } } }, (ctx) => {
  typeOf(ctx.req.body).is<unknown>()
  typeOf(ctx.request.data).is<Record<string, unknown>>()
})
// @ts-expect-error no such option
app.flight.post('/typo', { shema: zod }, () => '')
// @ts-expect-error the handler is missing
app.flight.post('/none', { schema: zod })

// Without strict types, nothing more is refused.
app.flight.post('/loose', { schema: { ...zod, response: { 200: zod.body } } }, (ctx) => {
  typeOf(ctx.request.data.other).is<unknown>()
  typeOf(ctx.get('undeclared')).is<unknown>()
  ctx.json(1)
  return { other: true }
})
app.flight.get('/loose', [{ show: (_ctx: Context, _id: number) => '' }, 'show'])

interface User {
  id: number
}
declare function findUser(ctx: Context): Promise<User | undefined>
const member = provide(async (ctx) => ({ user: (await findUser(ctx)) ?? ctx.fail(401) }))
const locale = provide((ctx) => (ctx.request.secure ? { locale: 'en' } : false))
const greeted = provide((ctx) => (ctx.request.ajax ? { greeting: 'hi' } : ctx.redirect('/')))
const both = [member, locale]
// @ts-expect-error variables come in an object
provide(() => 'user')

app.flight.get('/one', { middleware: member }, (ctx) => typeOf(ctx.get('user')).is<User>())
app.flight.get('/none', (ctx) => typeOf(ctx.get('user')).is<unknown>())
app.flight.get('/kept', { middleware: both }, (ctx) =>
  typeOf([ctx.get('user').id, ctx.get('locale')]).is<(string | number)[]>(),
)
app.flight.get('/mixed', { middleware: [greeted, (ctx) => typeOf(ctx).is<Context>(), locale] }, (ctx) => {
  typeOf(ctx.get('greeting')).is<string>()
  typeOf(ctx.get('locale')).is<string>()
  // @ts-expect-error a provided variable keeps its type
  ctx.set('locale', 1)
  helper(ctx)
})
app.flight.get('/later', { middleware: [locale, provide(() => ({ user: 'name' }))] }, (ctx) =>
  typeOf(ctx.get('user')).is<string>(),
)

app.flight.group(
  '/teams/@team',
  (router) => {
    const publish = router.post('/posts(/@slug)', { schema: zod, middleware: locale }, (ctx, team) => {
      typeOf(team).is<string>()
      typeOf(ctx.get('user')).is<User>()
      typeOf(ctx.get('locale')).is<string>()
      typeOf(ctx.request.data.title).is<string>()
    })
    typeOf(publish.url({ team: 'blue' })).is<string>()
    publish.setAlias('publish').url({ team: 1, slug: 'a' }, { query: { tags: ['a'] } })
    // @ts-expect-error the group's parameter is missing
    publish.url({ slug: 'a' })
    // @ts-expect-error the parameters are missing
    publish.url()
    // @ts-expect-error no such parameter
    publish.url({ team: 'blue', other: 1 })
    publish satisfies Route

    router.group(
      '/inner',
      (inner) => inner.get('', (ctx) => typeOf([ctx.get('user').id, ctx.get('locale')]).is<(string | number)[]>()),
      locale,
    )
    router.route(
      '/flight',
      (ctx, _team, route) => typeOf([ctx.get('user').id, route.pattern]).is<(string | number)[]>(),
      true,
    )
    router.websocket('/live', { schema: { querystring: zod.querystring } }, (ctx, socket, team) => {
      typeOf(ctx.request.query.page).is<number>()
      typeOf(ctx.get('user')).is<User>()
      socket.send(team)
    })
    router.onError(400, (_ctx, error) => typeOf(error.validation?.[0]?.instancePath).is<string | undefined>())
  },
  [member, (ctx) => helper(ctx)],
)
app.flight.websocket('/live/@id', { schema: { params: valibot.params }, middleware: [member] }, (ctx) =>
  typeOf(ctx.req.params.id + ctx.get('user').id).is<number>(),
)

app.flight.get('/plain', () => '').url()
app.flight.get('/files/*', () => '').url({ '*': 'a/b' })
// @ts-expect-error the pattern has no parameter
app.flight.get('/plain', () => '').url({ id: 1 })

// A handler or a controller in another file.
const options = { schema: zod, middleware: [member] }
const update: Handler<'/posts/@id', typeof options> = (ctx, id) => ({ id, by: ctx.get('user').id })
function rename(ctx: RouteContext<typeof options>): void {
  typeOf(ctx.request.data.title).is<string>()
  typeOf(ctx.get('user')).is<User>()
}
app.flight.put('/posts/@id', options, update)
app.flight.put('/posts/@id', { ...options, middleware: [member, locale] }, rename)
// @ts-expect-error the route has no schema
app.flight.put('/posts/@id', { middleware: member }, rename)
// @ts-expect-error nothing provides the user
app.flight.put('/posts/@id', { schema: zod }, rename)
