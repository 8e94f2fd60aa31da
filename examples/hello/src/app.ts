import flight from '@fastify-flight/core'
import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify'

declare module '@fastify-flight/core' {
  interface FlightMethods {
    hello(name: string): string
  }
}

export async function buildApp(options: FastifyServerOptions = {}): Promise<FastifyInstance> {
  const app = Fastify(options)
  await app.register(flight)

  // A mapped method is on the engine and on every ctx, and filters can change what goes in and what comes out.
  app.flight.map('hello', (name: string) => `Hello, ${name}!`)
  app.flight.before('hello', ({ params }) => {
    params[0] = params[0].charAt(0).toUpperCase() + params[0].slice(1)
  })
  app.flight.after('hello', (call) => {
    call.output += ' Have a nice day!'
  })

  app.flight.get('/', (ctx) => ({
    message: ctx.hello('world'),
    try: [ctx.getUrl('hello', { name: 'bob' }), ctx.getUrl('blog', { year: '2024' }), ctx.getUrl('status')],
  }))

  app.flight.get('/hello/@name', { alias: 'hello' }, (ctx, name) => ctx.hello(name))

  // Brackets make a part optional, so year and month are `string | undefined`.
  app.flight.route('GET /blog(/@year:[0-9]{4}(/@month:[0-9]{2}))', { alias: 'blog' }, (_, year, month) => ({
    year,
    month,
  }))

  app.flight.group(
    '/api',
    (api) => {
      api.get('/status', { alias: 'status' }, () => ({ status: 'ok' }))
    },
    [
      (ctx) => {
        ctx.response.header('Cache-Control', 'no-store')
      },
    ],
  )

  return app
}
