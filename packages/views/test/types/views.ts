import flight from '@fastify-flight/core'
import views, { eta, handlebars, type ViewEngine } from '@fastify-flight/views'
import Fastify from 'fastify'

const engine: ViewEngine = {
  extension: '.txt',
  compile:
    (source) =>
    (_, { partial }) =>
      partial(source),
}
const app = Fastify()
await app.register(flight)
for (const one of [engine, eta({ rmWhitespace: true }), handlebars({ helpers: { shout: (text: string) => text } })]) {
  await app.register(views, { engine: one, layout: false })
}

app.get('/', async (request, reply) =>
  reply.render('page', { text: await request.view.set('a', 1).partial('row') }, { layout: 'other' }),
)
app.flight.get('/', (ctx) => {
  ctx.render('head', {}, 'head')
  // @ts-expect-error
  ctx.view.get('a') satisfies string
  // @ts-expect-error
  ctx.view.layout(true)
  return ctx.render('page')
})
app.flight.map('render', function (name, data) {
  return this._render(name, data)
})
