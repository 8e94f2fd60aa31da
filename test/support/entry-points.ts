/** How a user's project exercises one entry point. A new package or subpath adds a row. */
export interface EntryPoint {
  /** What to import, by the way it was installed. */
  specifier: { tarballs: string; git: string }
  /** JavaScript that declares `GET /` on `app`, given the loaded module as `entry`. */
  serve: string
  answer: string
  /** A TypeScript module that must compile. `@ts-expect-error` shows that a type did not decay to `any`. */
  types: (specifier: string) => string
}

export const entryPoints: EntryPoint[] = [
  {
    specifier: { tarballs: '@fastify-flight/core', git: 'fastify-flight' },
    serve: `
      assert.equal(entry.default, entry.flight)
      await app.register(entry.flight)
      app.flight.map('hello', (name) => 'Hello, ' + name + '!')
      app.flight.route('GET /(@name)', (ctx, name = 'world') => ctx.hello(name))`,
    answer: 'Hello, world!',
    types: (specifier) => `
      import Fastify from 'fastify'
      import plugin, { flight } from '${specifier}'

      declare module '${specifier}' {
        interface FlightMethods { hello(name: string): string }
        interface FlightVariables { visits: number }
      }

      const app = Fastify()
      app.register(plugin)
      app.register(flight)
      app.flight.hello('Bob') satisfies string
      app.flight.get('visits') satisfies number | undefined
      // @ts-expect-error
      app.flight.hello(1)
      // @ts-expect-error
      app.flight.set('visits', 'many')
      app.flight.get('/users/@id', (ctx, id) => {
        // @ts-expect-error
        id satisfies number
        return ctx.hello(id)
      })`,
  },
  {
    specifier: { tarballs: '@fastify-flight/core/db', git: 'fastify-flight/db' },
    // The project has no driver, which also shows that none is installed unasked, and that the types need none.
    serve: `
      const db = new entry.Database('postgres://127.0.0.1:1')
      app.get('/', () => db.fetchField('SELECT 1').catch((error) => error.message))`,
    answer: 'This database needs the package "pg". Install it with "npm install pg".',
    types: (specifier) => `
      import { Database } from '${specifier}'

      const db = new Database('sqlite::memory:')
      db.transaction((tx) => tx.fetchField<number>('SELECT ?', [1])) satisfies Promise<number | undefined>
      // @ts-expect-error
      db.fetchAll('SELECT ?', [undefined])
      // @ts-expect-error
      db.fetchField('SELECT 1') satisfies Promise<string>`,
  },
  {
    specifier: { tarballs: '@fastify-flight/views', git: 'fastify-flight/views' },
    // The project has none of the optional engines, and the types need none.
    serve: `
      assert.equal(entry.default, entry.views)
      assert.throws(() => entry.liquid(), { code: 'FLIGHT_VIEW_MISSING_ENGINE', message: /npm install liquidjs/ })
      const { mkdirSync, writeFileSync } = await import('node:fs')
      mkdirSync('views', { recursive: true })
      writeFileSync('views/layout.eta', '<main><%~ content %></main>')
      writeFileSync('views/home.eta', 'Hello, <%= name %>!')
      await app.register(entry.views)
      app.get('/', (request, reply) => reply.render('home', { name: 'Tom & Jo' }))`,
    answer: '<main>Hello, Tom &amp; Jo!</main>',
    types: (specifier) => `
      import Fastify from 'fastify'
      import plugin, { liquid, views } from '${specifier}'

      const app = Fastify()
      app.register(plugin)
      app.register(views, { engine: liquid(), layout: false })
      app.views.fetch('home', { name: 'Jo' }) satisfies Promise<string>
      app.get('/', (request, reply) => {
        // @ts-expect-error
        request.view.layout(true)
        return reply.render('home', {}, { layout: 'admin' })
      })`,
  },
  {
    specifier: { tarballs: '@fastify-flight/session', git: 'fastify-flight/session' },
    serve: `
      assert.equal(entry.default, entry.session)
      assert.equal(typeof entry.redisStore, 'function')
      await app.register(entry.session, { encryptionKey: 'k'.repeat(32), savePath: 'sessions' })
      app.get('/login', (request) => request.session.set('user', 'alice').getAll())
      app.get('/me', (request) => request.session.get('user', 'guest'))
      app.get('/', async () => {
        const [{ name, value }] = (await app.inject('/login')).cookies
        return (await app.inject({ url: '/me', cookies: { [name]: value } })).body
      })`,
    answer: 'alice',
    types: (specifier) => `
      import Fastify from 'fastify'
      import plugin, { session } from '${specifier}'

      declare module '${specifier}' {
        interface SessionData { visits: number }
      }

      const app = Fastify()
      app.register(plugin)
      app.register(session, { idleTimeout: 60 })
      app.sessions.gc() satisfies Promise<number>
      app.get('/', (request) => {
        // @ts-expect-error
        request.session.set('visits', 'many')
        return request.session.get('visits', 0) satisfies number
      })`,
  },
  {
    specifier: { tarballs: '@fastify-flight/jwt', git: 'fastify-flight/jwt' },
    serve: `
      assert.equal(entry.default, entry.jwt)
      assert.equal(typeof entry.redisStore, 'function')
      await app.register(entry.jwt, { secret: 's'.repeat(32), store: entry.fileStore('tokens') })
      app.get('/me', { onRequest: app.jwt.guard({ cookie: 'token' }) }, (request) => request.user.sub)
      app.get('/', async () => {
        assert.equal((await app.inject('/me')).statusCode, 401)
        const { access_token } = await app.jwt.issueTokens({ sub: 'alice' })
        return (await app.inject({ url: '/me', cookies: { token: access_token } })).body
      })`,
    answer: 'alice',
    types: (specifier) => `
      import Fastify from 'fastify'
      import plugin, { jwt } from '${specifier}'

      declare module '${specifier}' {
        interface JwtUser { tenant: string }
      }

      const app = Fastify()
      app.register(plugin, { secret: 's' })
      app.register(jwt, { publicKey: 'k', algorithm: 'ES256' })
      app.jwt.sign({ sub: '7' }, { expiresIn: '15m' }) satisfies Promise<string>
      // @ts-expect-error
      app.jwt.guard({ roles: 1 })
      app.get('/', { onRequest: app.jwt.guard() }, (request) => {
        // @ts-expect-error
        request.user.tenant satisfies number
        return request.user.tenant satisfies string
      })`,
  },
]
