import t from 'tap'
import flight from '@fastify-flight/core'
import { build, server } from './support/app.ts'

t.test('an unknown option fails, and the nearest one is suggested', async (t) => {
  await t.rejects(build(t, { baseURL: '/a' }), { code: 'FLIGHT_OPTION_UNKNOWN', message: /"baseURL".*"baseUrl"/ })
  await t.rejects(build(t, { limits: { pathLenght: 1 } }), { message: /"limits\.pathLenght".*"pathLength"/ })
})

t.test('an ill-typed option fails and says what it must be', async (t) => {
  const cases: [object, RegExp][] = [
    [{ debug: 'yes' }, /"debug" must be true or false, but it is a string/],
    [{ baseUrl: 'shop' }, /"baseUrl" must be a path such as "\/shop"/],
    [{ limits: 5 }, /"limits" must be an object/],
    [{ limits: { pathLength: -1 } }, /"limits\.pathLength" must be a whole number/],
  ]
  for (const [options, message] of cases) await t.rejects(build(t, options), { code: 'FLIGHT_BAD_ARGUMENT', message })
})

t.test('an option that is undefined takes its default', async (t) => {
  const app = await build(t, { logErrors: undefined })
  t.equal(app.flight.get('flight.log_errors'), true)
})

t.test('a setting is checked when it is set as a variable too', async (t) => {
  const app = await build(t)
  t.throws(() => app.flight.set('flight.debug', 'false' as never), { message: /"flight\.debug" must be true or false/ })
})

t.test('a route declared after the server is ready fails and says when to declare it', async (t) => {
  const app = await build(t)
  await app.ready()
  const late = { code: 'FLIGHT_ROUTE_TOO_LATE', message: /Declare routes before listen\(\)/ }
  t.throws(() => app.flight.route('/late', () => ''), late)
  t.throws(() => app.flight.group('/late', (router) => router.post('/a', () => '')), late)
  t.throws(() => app.flight.resource('/late', { index() {} }), late)
})

t.test('a decorator called flight, or a second registration, fails and says what to do', async (t) => {
  const clash = { code: 'FLIGHT_DECORATOR_CLASH', message: /Register the plugin once, and rename/ }
  const decorated = server(t).decorate('flight', {} as never)
  await t.rejects(async () => decorated.register(flight), clash)
  const twice = await build(t)
  await t.rejects(async () => twice.register(flight), clash)
})

t.test('a bad handler, class or filter fails where it is given', async (t) => {
  const engine: any = (await build(t)).flight
  t.throws(() => engine.route('/', 'Users->show'), { message: /must be a function, \[object, 'method'\] or/ })
  t.throws(() => engine.route('/', [class Users {}, 'show']), { message: /Users has no method "show"/ })
  t.throws(() => engine.register('a', {}), { message: /must be a class/ })
  t.throws(() => engine.register('a', Map, [], { lifetime: 'day' }), { message: /"shared" or "request"/ })
  t.throws(() => engine.before('json'), { message: /A filter on "json" must be a function/ })
  t.throws(() => engine.registerContainerHandler({}), { message: /a get\(\) method/ })
})
