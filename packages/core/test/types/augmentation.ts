import Fastify from 'fastify'
import flight, { Request, type Context, type RouteInfo } from '@fastify-flight/core'
import { typeOf } from '../support/exact.js'

class Mailer {
  readonly host: string
  constructor(host: string) {
    this.host = host
  }
}

declare module '@fastify-flight/core' {
  interface FlightMethods {
    hello(name: string): string
    mailer(shared?: boolean): Mailer
  }
  interface FlightVariables {
    locale: 'en' | 'fr'
  }
  interface FlightEvents {
    sale: [amount: number]
  }
}

const app = Fastify({ logger: true })
await app.register(flight)

app.flight.route('GET /blog(/@year:[0-9]{4}(/@month))', (_ctx, year, month) => ({ year, month }))

app.flight.map('hello', (name: string) => `Hello, ${name}!`)
app.flight.before('hello', ({ params }) => {
  params[0] = 'Fred'
})
app.flight.after('hello', (call) => {
  call.output += ' Have a nice day!'
})
typeOf(app.flight.hello('Bob')).is<string>()

app.flight.map('hello', (name) => (typeOf(name).is<string>(), name))
app.flight.after('hello', ({ params, output, ctx }) => {
  typeOf(params[0]).is<string>()
  typeOf(output).is<string>()
  typeOf(ctx).is<Context | undefined>()
})
// @ts-expect-error the declared method gives a string
app.flight.map('hello', () => 1)
// @ts-expect-error the declared method takes a string
app.flight.hello(1)
// @ts-expect-error a name that was not declared
app.flight.goodbye()

app.flight.before(({ ctx }) => typeOf(ctx).is<Context>())
app.flight.before('redirect', ({ params }) => typeOf(params[0]).is<string | URL>())
app.flight.before('route', ({ params }) => typeOf(params[0]).is<string | RegExp>())
app.flight.map('error', function (error) {
  typeOf(this).is<Context>()
  typeOf(error).is<Error>()
  this._error(error)
})

app.flight.register('mailer', Mailer, ['smtp://localhost'], (mailer) => typeOf(mailer).is<Mailer>())
app.flight.register('mailer', Mailer, ['smtp://localhost'], { lifetime: 'request' })
app.flight.register('request', class extends Request {})
// @ts-expect-error the constructor takes a string
app.flight.register('mailer', Mailer, [25])

app.flight.set('locale', 'fr')
app.flight.set({ locale: 'en', other: 1 })
typeOf(app.flight.get('locale')).is<'en' | 'fr' | undefined>()
typeOf(app.flight.get('other')).is<unknown>()
// @ts-expect-error not a locale
app.flight.set('locale', 'de')
// @ts-expect-error not a locale
app.flight.set({ locale: 'de' })
// @ts-expect-error a setting keeps its type
app.flight.set('flight.debug', 'yes')

app.flight.onEvent('sale', (amount) => typeOf(amount).is<number>())
app.flight.onEvent('flight.route.matched', function (route) {
  typeOf(this).is<Context>()
  typeOf(route).is<RouteInfo>()
})
// @ts-expect-error an amount is a number
await app.flight.triggerEvent('sale', 'ten')

app.flight.get('/', (ctx) => {
  typeOf(ctx.hello('Bob')).is<string>()
  typeOf(ctx.mailer()).is<Mailer>()
  typeOf(ctx.get('locale')).is<'en' | 'fr' | undefined>()
  // @ts-expect-error not a locale
  ctx.set('locale', 'de')
})
