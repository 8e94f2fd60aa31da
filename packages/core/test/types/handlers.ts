import Fastify, { type FastifyReply, type FastifyRequest } from 'fastify'
import flight, { html, type Context, type Engine, type Html, type Params, type Route } from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

const app = Fastify()
await app.register(flight, { baseUrl: '/shop', limits: { pathLength: 100 } })
// @ts-expect-error an ill-typed option
await app.register(flight, { debug: 'yes' })

class Users {
  readonly ctx: Context
  constructor(ctx: Context) {
    this.ctx = ctx
  }
  show(_ctx: Context, id: string) {
    return { id }
  }
  static count() {
    return 0
  }
}

typeOf(app.flight.get('/users/@id', [Users, 'show'])).is<Route>()
app.flight.get('/count', [Users, 'count'])
app.flight.get('/object', { alias: 'object' }, [{ list: () => [] }, 'list'])
app.flight.resource('/users', Users, { only: ['show'] })
// @ts-expect-error no such method
app.flight.get('/users', [Users, 'index'])
// @ts-expect-error a property is no method
app.flight.get('/users', [Users, 'ctx'])
// @ts-expect-error no such action
app.flight.resource('/users', Users, { only: ['list'] })

// A handler that was written for any route fits one with parameters.
app.flight.get('/any/@id', (ctx: Context) => ctx.params.id)

class Guard {
  before(ctx: Context) {
    return ctx.has('user')
  }
}

app.flight
  .get('/', { middleware: [Guard, new Guard(), { after: (ctx) => typeOf(ctx).is<Context>() }] }, (ctx) => {
    typeOf(ctx.req).is<FastifyRequest>()
    typeOf(ctx.reply).is<FastifyReply>()
    typeOf(ctx.app).is<Engine>()
    typeOf(ctx.response.status()).is<number>()
    typeOf(ctx.response.status(201).write('a').getBody()).is<string>()
    typeOf(ctx.get('anything')).is<unknown>()
    typeOf(html`<p></p>`).is<Html>()
    // @ts-expect-error data goes through json()
    ctx.write({})
    // @ts-expect-error no such helper
    ctx.jsno({})
  })
  .addMiddleware((_ctx, params) => typeOf(params).is<Params>())

// @ts-expect-error middleware has a before or an after
app.flight.get('/', { middleware: {} }, () => '')
// @ts-expect-error a helper works only in a request
app.flight.json({})
