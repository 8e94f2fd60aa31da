import type { FastifyInstance } from 'fastify'
import type { Handler, Params, ParamsOf } from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

declare const app: FastifyInstance
declare const unchecked: any
declare const anyPattern: string
declare function argumentsOf<Pattern extends string>(
  pattern: Pattern,
): Parameters<Handler<Pattern>> extends [unknown, ...infer Rest] ? Rest : never
type Optional = string | undefined

// @ts-expect-error the check itself tells any from string
typeOf(unchecked).is<string>()

app.flight.route('GET /users/@id', (ctx, id) => {
  typeOf(id).is<string>()
  typeOf(ctx.params).is<{ readonly id: string }>()
  typeOf(ctx.route.params.id).is<string>()
  // @ts-expect-error no such parameter
  return ctx.params.name
})

app.flight.get('/blog(/@year:[0-9]{4}(/@month))', { alias: 'blog' }, (ctx, year, month) => {
  typeOf(year).is<Optional>()
  typeOf(month).is<Optional>()
  typeOf(ctx.params.month).is<Optional>()
})

// @ts-expect-error one parameter too many
app.flight.post('/users/@id', (_ctx, _id: string, _other: string) => '')
// @ts-expect-error a parameter is text
app.flight.put('/users/@id', (_ctx, _id: number) => '')
// @ts-expect-error an optional parameter may be absent
app.flight.patch('/users(/@id)', (_ctx, _id: string) => '')

typeOf(argumentsOf('/files/*')).is<[]>()
typeOf(argumentsOf('/@a-@b.@c')).is<[string, string, string]>()
typeOf(argumentsOf('/a(/@b)/@c')).is<[Optional, string]>()
typeOf(argumentsOf('/@a:([0-9]+).@b')).is<[string, string]>()
typeOf(argumentsOf('/@a:(x|(y|z))+/@b')).is<[string, string]>()
typeOf(argumentsOf('/@a:[(@x]+/@b')).is<[string, string]>()
typeOf(argumentsOf('/@a:[^\\])]+(/@b)')).is<[string, Optional]>()
typeOf(argumentsOf('/\\(\\@x/@b')).is<[string]>()
typeOf({} as ParamsOf<'/@user_id/@Tab2'>).is<{ readonly user_id: string; readonly Tab2: string }>()

app.flight.group('/teams/@team', (team) => {
  team.group('/members(/@role)', (members) => {
    members.route('GET /@id', (ctx, ...values) => {
      typeOf(values).is<[string, Optional, string]>()
      typeOf(ctx.params.team).is<string>()
      // @ts-expect-error no such parameter
      return ctx.params.other
    })
  })
  team.get('', (ctx) => typeOf(ctx.params).is<{ readonly team: string }>())
  team.route('GET /x', (ctx) => typeOf(ctx.params).is<{ readonly team: string }>())
  team.route('GET ', (ctx) => typeOf(ctx.params).is<{ readonly team: string }>())
  team.route('GET', (ctx) => typeOf(ctx.params).is<{ readonly team: string }>())
  team.route('GET|POST', (ctx) => typeOf(ctx.params).is<{ readonly team: string }>())
})

app.flight.route(/^\/(?<id>\d+)$/, (ctx, id) => {
  typeOf(ctx.params).is<Params>()
  typeOf(id).is<string>()
})
app.flight.route(anyPattern, (ctx) => typeOf(ctx.params.anything).is<Optional>())
