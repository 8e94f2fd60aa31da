import { setTimeout as sleep } from 'node:timers/promises'
import jwt, * as exported from '@fastify-flight/jwt'
import auth from '@fastify/auth'
import t from 'tap'
import { build, errors, server } from '../../core/test/support/app.js'
import { bearer, foreign, secret } from './support/tokens.ts'

const forged = foreign({ role: 'admin' }, {}, 'z'.repeat(32))
const admin = foreign({ sub: 'ann', role: 'admin' })

/** Each way of putting a guard before a handler. */
const FORMS = {
  hook: (app, guard, handler) => app.all('/', { onRequest: guard }, handler),
  'preParsing hook': (app, guard, handler) => app.all('/', { preParsing: guard }, handler),
  'awaited in a hook': (app, guard, handler) =>
    app.all('/', { onRequest: async (request, reply) => await guard(request, reply) }, handler),
  'awaited in the handler': (app, guard, handler) =>
    app.all('/', async (request, reply) => {
      await guard(request, reply)
      return handler(request)
    }),
  middleware: (app, guard, handler) =>
    app.flight.route('GET|OPTIONS /', (ctx) => handler(ctx.req)).addMiddleware(guard),
  'awaited in middleware': (app, guard, handler) =>
    app.flight.route('GET|OPTIONS /', (ctx) => handler(ctx.req)).addMiddleware((ctx) => guard(ctx.req, ctx.reply)),
}

for (const [form, declare] of Object.entries(FORMS)) {
  async function guarded(t, guardOptions = {}, options = {}) {
    const app = await build(t)
    await app.register(jwt, { secret, ...options })
    // The answer is then still on its way when the guard has done.
    app.addHook('onSend', () => sleep(1))
    const seen: any[] = []
    declare(app, app.jwt.guard(guardOptions), async ({ user, jwtToken }) => (seen.push({ user, jwtToken }), 'in'))
    const send = (sent, url = '/') => app.inject({ url, headers: typeof sent === 'string' ? bearer(sent) : sent })

    /** Sends each three times, of which the last finds it remembered. The handler must run for a 200 alone. */
    async function expect(status, ...tokens) {
      for (const token of [...tokens, ...tokens, ...tokens]) {
        const before = seen.length
        const { statusCode } = await send(token)
        t.strictSame([statusCode, seen.length - before], [status, status === 200 ? 1 : 0])
      }
    }
    return { app, seen, send, expect }
  }

  t.test(`${form}: only a good token reaches the handler`, async (t) => {
    const { app, seen, send, expect } = await guarded(t, { roles: 'admin' })
    await expect(401, {}, forged, foreign({ role: 'admin', exp: 1 }))
    await expect(403, foreign({ role: 'user' }))
    t.strictSame((await send(forged)).json(), { error: 'Invalid token signature', code: 'FLIGHT_JWT_BAD_SIGNATURE' })
    const preflight = await app.inject({
      method: 'OPTIONS',
      url: '/',
      headers: { 'access-control-request-method': 'GET' },
    })
    t.strictSame([preflight.statusCode, seen], [204, []])
    if (form.includes('hook')) t.strictSame(errors(app), [])
    await expect(200, admin)
    t.has(seen[0], { user: { sub: 'ann' }, jwtToken: admin })
  })

  t.test(`${form}: a store that fails lets nobody in`, async (t) => {
    const store = { ...exported.memoryStore(), has: () => Promise.reject(new Error('Down')) }
    await (await guarded(t, {}, { store })).expect(503, admin)
  })

  t.test(`${form}: only true from check lets a request in, also with a remembered token`, async (t) => {
    let verdict
    const { expect } = await guarded(t, { check: (claims, request) => verdict(claims, request) })
    for (verdict of [(claims, request) => claims.sub === 'ann' && request.url === '/', async () => true])
      await expect(200, admin)
    for (const value of [false, undefined, 1, 'true', {}])
      for (verdict of [() => value, async () => value]) await expect(403, admin)
    for (const thrown of [new Error('Broken'), undefined, null]) {
      verdict = () => Promise.reject(thrown)
      await expect(500, admin)
      verdict = () => {
        throw thrown
      }
      await expect(500, admin)
    }
  })

  t.test(`${form}: throws hands the refusal to the error handler`, async (t) => {
    const { send, expect } = await guarded(t, { throws: true, scopes: 'read' })
    await expect(401, {}, forged)
    await expect(403, admin)
    await expect(200, foreign({ scope: 'read' }))
    const response = await send(admin)
    t.equal(response.headers['www-authenticate'], 'Bearer error="insufficient_scope", scope="read"')
    t.strictSame(response.json(), { error: 'Insufficient permissions', code: 'FLIGHT_JWT_FORBIDDEN' })
  })

  if (form !== 'hook' && form !== 'middleware') continue

  t.test(`${form}: every scope is needed, from any of three claims`, async (t) => {
    const { send, expect } = await guarded(t, { scopes: ['read:a', 'write'], optional: true })
    const good = [{ scope: 'x write read:a' }, { scp: 'write read:a' }, { scp: ['write', 'read:a'] }]
    await expect(200, ...[...good, { scope: 'write', permissions: ['read:a'] }].map((claims) => foreign(claims)))
    const bad = [{}, { scope: 'write' }, { scope: 'write read:ab' }, { scp: ['write read:a'] }, { scope: { write: 1 } }]
    await expect(403, ...bad.map((claims) => foreign(claims)))
    await expect(401, {})
    t.equal((await send(admin)).headers['www-authenticate'], 'Bearer error="insufficient_scope", scope="read:a write"')
  })

  t.test(`${form}: rolesClaim is a name or a path, and the guard's wins over the plugin's`, async (t) => {
    const options = { rolesClaim: 'https://example.com/roles' }
    const [byName, byPath] = [{ 'https://example.com/roles': ['admin'] }, { realm: { roles: 'admin' } }]
    const named = await guarded(t, { roles: 'admin' }, options)
    await named.expect(200, foreign(byName))
    await named.expect(403, admin, foreign(byPath))
    const nested = await guarded(t, { roles: 'admin', rolesClaim: ['realm', 'roles'] }, options)
    await nested.expect(200, foreign(byPath))
    await nested.expect(403, admin, foreign(byName), foreign({ realm: null }), foreign({ realm: 'admin' }))
    await (await guarded(t, { roles: 'Object', rolesClaim: ['constructor', 'name'] })).expect(403, admin)
  })

  t.test(`${form}: a guard's audience holds for a token that was remembered under another`, async (t) => {
    const { app, expect } = await guarded(t, { audience: 'billing' }, { audience: 'api' })
    const [api, billing] = [foreign({ aud: 'api' }), foreign({ aud: ['x', 'billing'] })]
    for (let round = 0; round < 3; round++) await app.jwt.verify(api)
    await expect(401, api, admin)
    await expect(200, billing)
    await t.rejects(app.jwt.verify(billing), { message: 'Invalid token: its "aud" is wrong' })
  })

  t.test(`${form}: token reads from anywhere, and the header no longer counts`, async (t) => {
    for (const token of [(request) => request.query.t, async (request) => request.query.t]) {
      const { send, seen } = await guarded(t, { token })
      t.equal((await send({}, `/?t=${admin}`)).statusCode, 200)
      t.equal(seen[0].jwtToken, admin)
      t.equal((await send(admin)).json().code, 'FLIGHT_JWT_MISSING')
    }
    await (await guarded(t, { token: () => [admin, admin] })).expect(401, {})
    const guests = await guarded(t, { token: () => null, optional: true, check: () => false })
    await guests.expect(200, {})
    t.strictSame(guests.seen[0], { user: null, jwtToken: null })
  })
}

t.test('guard without its brackets, or a guard that is given ctx, throws', async (t) => {
  const app: any = await build(t)
  await app.register(jwt, { secret })
  const guard = app.jwt.guard()
  const open = () => 'open'
  app.get('/hook', { onRequest: app.jwt.guard }, open)
  app.get('/awaited', { onRequest: async (request, reply) => app.jwt.guard(request, reply) }, open)
  app.flight.get('/middleware', { middleware: app.jwt.guard }, open)
  app.flight.get('/before', { middleware: { before: (ctx) => app.jwt.guard(ctx) } }, open)
  app.flight.get('/ctx', { middleware: (ctx, params) => void guard(ctx, params) }, open)
  for (const url of ['/hook', '/awaited', '/middleware', '/before', '/ctx'])
    t.equal((await app.inject({ url, headers: bearer(admin) })).statusCode, 500, url)
  t.equal(errors(app).filter((line) => line.includes('Write jwt.guard()')).length, 4)
})

t.test('bad options of a guard throw where it is made', async (t) => {
  const app: any = server(t)
  await app.register(jwt, { secret })
  const bad = [
    { scopes: [] },
    { scopes: 'a b' },
    { scopes: 'a"' },
    { check: true },
    { rolesClaim: [] },
    { audience: '' },
  ]
  for (const options of [...bad, { token: () => '', cookie: 'a' }, 'admin', ['admin'], Promise.resolve({}), new Map()])
    t.throws(() => app.jwt.guard(options), { code: 'FLIGHT_JWT_BAD_OPTION' })
})

t.test('under @fastify/auth, a refusal leaves the next way in open, and no trace on its answer', async (t) => {
  const app: any = server(t)
  await app.register(jwt, { secret })
  await app.register(auth)
  const apiKey = async (request) => {
    if (request.headers['x-key'] !== 'key') throw new Error('No key')
  }
  const guard = app.jwt.guard({ throws: true, roles: 'admin' })
  app.get('/or', { onRequest: app.auth([guard, apiKey]) }, () => 'in')
  app.get('/and', { onRequest: app.auth([apiKey, guard], { relation: 'and' }) }, () => 'in')
  const key = { 'x-key': 'key' }
  for (const [url, headers, status, challenge] of [
    ['/or', key, 200],
    ['/or', { ...key, ...bearer(forged) }, 200],
    ['/or', bearer(admin), 200],
    ['/or', bearer(forged), 401],
    ['/and', key, 401, 'Bearer'],
    ['/and', { ...key, ...bearer(foreign({})) }, 403, 'Bearer error="insufficient_scope"'],
    ['/and', { ...key, ...bearer(admin) }, 200],
  ]) {
    const response = await app.inject({ url, headers })
    t.strictSame([response.statusCode, response.headers['www-authenticate']], [status, challenge])
  }
})

t.test('an error handler knows a refusal by its exported class', async (t) => {
  const app = server(t)
  await app.register(jwt, { secret })
  const classes = Object.entries<any>(exported).filter(([, value]) => value.prototype instanceof Error)
  t.equal(classes.length, 10)
  app.setErrorHandler(async (error) => classes.filter(([, Class]) => error instanceof Class).map(([name]) => name))
  app.get('/', { onRequest: app.jwt.guard({ throws: true, roles: 'admin' }) }, () => 'in')
  for (const [name, token] of Object.entries({
    BadSignature: forged,
    Expired: foreign({ exp: 1 }),
    Forbidden: foreign({}),
  }))
    t.strictSame((await app.inject({ url: '/', headers: bearer(token) })).json(), [name])
})

t.test('namespaces have keys of their own, in any order of registration', async (t) => {
  const all = [{ secret }, { secret: 'z'.repeat(32), namespace: 'staff' }]
  for (const order of [all, all.toReversed()]) {
    const app: any = server(t)
    const store = exported.memoryStore()
    for (const options of order) await app.register(jwt, { ...options, store })
    app.get('/', { onRequest: app.jwt.staff.guard() }, (request) => request.user.sub)
    const [customer, staff] = [await app.jwt.sign({ sub: '7' }), await app.jwt.staff.sign({ sub: '7' })]
    t.equal((await app.inject({ url: '/', headers: bearer(customer) })).statusCode, 401)
    await app.jwt.revokeSubject('7')
    await t.rejects(app.jwt.verify(customer), exported.Revoked)
    t.equal((await app.inject({ url: '/', headers: bearer(staff) })).body, '7')
  }
})

t.test('a namespace stays in its scope, and cannot take a name that is in use', async (t) => {
  const app: any = server(t)
  await app.register(jwt, { secret, namespace: 'staff' })
  t.throws(() => app.jwt.guard(), { code: 'FLIGHT_JWT_BAD_CALL', message: /jwt\.<namespace>\.guard/ })
  for (let sibling = 0; sibling < 2; sibling++) {
    await app.register(async (scope) => {
      await scope.register(jwt, { secret, namespace: 'inner' })
      t.has(await scope.jwt.inner.verify(await scope.jwt.staff.sign({ sub: '7' })), { sub: '7' })
    })
  }
  t.equal(app.jwt.inner, undefined)

  for (const namespace of [undefined, 'staff', 'sign', 'constructor', '__proto__']) {
    const taken = server(t)
    await taken.register(jwt, { secret }).register(jwt, { secret, namespace: 'staff' })
    await t.rejects(async () => taken.register(jwt, { secret, namespace }), { code: 'FLIGHT_JWT_DECORATOR_CLASH' })
  }
  const other = server(t).decorate('jwt', {} as never)
  await t.rejects(async () => other.register(jwt, { secret, namespace: 'a' }), { code: 'FLIGHT_JWT_DECORATOR_CLASH' })
})
