import { createHash } from 'node:crypto'
import { createRequire } from 'node:module'
import { inspect } from 'node:util'
import session from '@fastify-flight/session'
import cookie from '@fastify/cookie'
import csrfProtection from '@fastify/csrf-protection'
import formbody from '@fastify/formbody'
import { Authenticator } from '@fastify/passport'
import t from 'tap'
import { errors, listen, server } from '../../core/test/support/app.ts'
import { bareStore } from './support/backends.ts'
import { build, KEY } from './support/app.ts'
import { temporaryFolder } from './support/store-app.ts'

// Without their types: @fastify/session's `request.session` would clash with ours.
const require = createRequire(import.meta.url)
const [peer, Local, OAuth2] = ['@fastify/session', 'passport-local', 'passport-oauth2'].map((name) => require(name))

/** An OAuth 2 provider that approves everyone, and checks PKCE. */
async function provider(t) {
  const app: any = server(t)
  await app.register(formbody)
  app.get('/authorize', ({ query }, reply) =>
    reply.redirect(`${query.redirect_uri}?code=${query.code_challenge ?? 'plain'}&state=${query.state}`),
  )
  app.post('/token', ({ body: { code, code_verifier: verifier } }, reply) =>
    code === (verifier ? createHash('sha256').update(verifier).digest('base64url') : 'plain')
      ? { access_token: 'olga' }
      : reply.code(400).send({ error: 'invalid_grant' }),
  )
  return listen(app)
}

/** One application, written with the habits of @fastify/session. */
async function site(t, origin, addSessions) {
  const app: any = server(t)
  await app.register(formbody).register(cookie)
  await addSessions(app)
  const passport = new Authenticator()
  await app.register(passport.initialize()).register(passport.secureSession())
  await app.register(csrfProtection, { sessionPlugin: '@fastify/session' })
  passport.registerUserSerializer(async (user: any) => user.name)
  passport.registerUserDeserializer(async (name) => ({ name }))
  passport.use('local', new Local((name, password, done) => done(null, password === 'right' && { name })))
  const guard = (name, options = {}) => ({
    preValidation: passport.authenticate(name, { authInfo: false, ...options }),
  })
  for (const name of ['state', 'pkce']) {
    const urls = {
      authorizationURL: `${origin}/authorize`,
      tokenURL: `${origin}/token`,
      callbackURL: `${origin}/${name}`,
    }
    const options = { ...urls, clientID: 'site', clientSecret: 'secret', state: true, pkce: name === 'pkce' }
    passport.use(name, new OAuth2(options, (token, _refresh, _profile, done) => done(null, { name: token })))
    app.get(`/${name}`, guard(name), () => 'in')
  }
  app.post('/login', guard('local'), () => 'in')
  app.post('/login-keeping', guard('local', { keepSessionInfo: true }), () => 'in')
  app.post('/guarded', { preHandler: app.csrfProtection }, () => 'passed')

  const ok = (reply) => (error) => reply.send(error ?? 'ok')
  for (const [path, handler] of Object.entries<any>({
    me: ({ user, session }) => [user?.name, session.user, session.cart, 'cart' in session].map((v) => v ?? null),
    logout: async (request) => (await request.logOut(), 'out'),
    token: (_, reply) => reply.generateCsrf(),
    add: ({ session }) => (session.cart ??= []).push('tea'),
    drop: ({ session }) => delete session.cart,
    enter: (request, reply) =>
      void request.session.regenerate(() => {
        request.session.user = 'kim'
        request.session.save(ok(reply))
      }),
    null: ({ session }) => String((session.user = null)),
    keep: async ({ session }) => (await session.regenerate(['user']), 'kept'),
    destroy: ({ session }, reply) => void session.destroy(ok(reply)),
    awaited: async ({ session }) => (await session.destroy(), 'gone'),
  }))
    app.get(`/${path}`, handler)
  return app
}

/** Each step's answer, and who the cookie from after it and the one from before it then are. */
async function transcript(app, steps: string[]) {
  const jar = {}
  const lines: unknown[] = []
  let back = ''
  let token = ''
  for (const step of steps) {
    const before = { ...jar }
    const [path, password] = step.split(' ')
    const url = { back, forged: back.replace(/state=\w+$/, 'state=forged') }[path] ?? `/${path}`
    const body = password && { username: 'ada', password, _csrf: password === 'right' ? token : 'wrong' }
    const response = await app.inject({ url, cookies: jar, ...(body && { method: 'POST', body }) })
    for (const { name, value } of response.cookies) jar[name] = value
    if (path === 'token') token = response.body
    if (response.statusCode === 302) {
      const approval = await fetch(response.headers.location, { redirect: 'manual' })
      back = approval.headers.get('location')!.replace(/^http:\/\/[^/]+/, '')
    }
    const me = async (cookies) => (await app.inject({ url: '/me', cookies })).json()
    lines.push([step, response.statusCode, await me(jar), await me(before)])
  }
  return lines
}

t.test('the same flows end alike on @fastify/session and on ours', async (t) => {
  const origin = await provider(t)
  const theirs = await site(t, origin, (app) =>
    app.register(peer, { secret: KEY, cookie: { secure: false }, saveUninitialized: false }),
  )
  const ours = await Promise.all(
    [{ savePath: temporaryFolder(t) }, { store: bareStore().store }].map((where) =>
      site(t, origin, (app) => app.register(session, { encryptionKey: KEY, ...where })),
    ),
  )
  for (const [steps, status, user] of [
    [['add', 'login wrong', 'login right'], 200, 'ada'],
    [['add', 'login-keeping right', 'login-keeping right'], 200, 'ada'],
    [['login right', 'logout'], 200, null],
    [['state', 'back', 'logout', 'back'], 403, null],
    [['state', 'forged'], 403, null],
    [['state', 'back'], 200, 'olga'],
    [['pkce', 'back'], 200, 'olga'],
    [['add', 'add', 'drop', 'add', 'enter', 'add', 'keep', 'null'], 200, null],
    [['enter', 'destroy', 'login right', 'awaited'], 200, null],
    [['token', 'guarded wrong', 'guarded right'], 200, null],
  ] as [string[], number, string | null][]) {
    const expected: any = await transcript(theirs, steps)
    t.strictSame([expected.at(-1)[1], expected.at(-1)[2][0]], [status, user], steps.join(', '))
    for (const app of ours) t.strictSame(await transcript(app, steps), expected)
  }
})

t.test('properties are the values of get and set', async (t) => {
  const { visit, read } = await build(t)
  await visit((session) => void Object.assign(session.set('has', 1), { a: { list: [] }, gone: 1, none: null }))
  const { result } = await visit((session) => {
    session.a.list.push(1)
    delete session.gone
    Object.defineProperty(session, 'b', { value: 2 })
    t.notMatch(inspect(session, { showHidden: true, depth: 9 }), session.id())
    const has = ['none', 'gone', 'toString'].map((key) => [session.has(key), Object.hasOwn(session, key)])
    return [session.a === session.get('a'), Object.keys(session), has, session]
  })
  const values = { has: 1, a: { list: [1] }, none: null, b: 2 }
  t.strictSame(result, [
    true,
    Object.keys(values),
    [
      [true, true],
      [false, false],
      [false, false],
    ],
    values,
  ])
  t.strictSame(await read(), values)
})

t.test('a mistake throws, and names the call', async (t) => {
  const { app, visit } = await build(t)
  const { statusCode } = await visit(async (session, request) => {
    for (const name of ['id', 'destroy', 'remember', '__proto__'])
      for (const misuse of [() => (session[name] = 1), () => delete session[name]])
        t.throws(misuse, { code: 'FLIGHT_SESSION_BAD_VALUE', message: /Use set\(\)/ })
    t.throws(() => (session.since = new Date()), { code: 'FLIGHT_SESSION_BAD_VALUE' })
    for (const misuse of [
      ...[0, -1, Number.NaN, '60', undefined].map((seconds) => () => session.remember(seconds)),
      ...['', null, undefined, {}, Number.NaN].map((owner) => () => session.setOwner(owner)),
      () => session.destroy({}),
      () => session.regenerate(true, 'done'),
      () => (request.session = { user: 'kim' }),
      () => app.sessions.list(undefined),
      () => app.sessions.destroyAll(7, session),
      () => app.sessions.destroyAll(7, { expect: session }),
      () => app.sessions.destroyAll(7, { except: session.id() }),
    ])
      await t.rejects(async () => misuse(), { code: 'FLIGHT_SESSION_BAD_ARGUMENT' })
  })
  t.equal(statusCode, 200)
})

t.test('request.session = null ends the session', async (t) => {
  const { visit, files } = await build(t)
  await visit((session) => void (session.user = 'kim'))
  await visit((_, request) => (request.session = null))
  t.strictSame(files(), [])
})

t.test('without autoCommit, regenerate still leaves keys behind, and an owner is still tied', async (t) => {
  const { app, visit, read } = await build(t, { autoCommit: false })
  await visit((session) => session.set('user', 'kim').set('cart', 1).save())
  await visit((session) => void session.regenerate(['cart']).setOwner(7).set('lost', 1))
  t.strictSame([await read(), (await app.sessions.list(7)).length], [{ cart: 1 }, 1])
})

t.test("a callback gets the store's failure, and one that throws ends only its own request", async (t) => {
  const bare = bareStore()
  const { app, visit } = await build(t, { store: bare.store })
  app.get('/throws', ({ session }) => void session.destroy(() => JSON.parse('')))
  await t.rejects(fetch(`${await listen(app)}/throws`))
  t.match(errors(app), [/callback failed/])

  await visit((session) => void (session.user = 'kim'))
  const { result } = await visit((session) => {
    bare.before = () => Promise.reject(new Error('down'))
    return new Promise((resolve) => session.destroy((error) => resolve(error.code)))
  })
  t.equal(result, 'FLIGHT_SESSION_STORE_FAILED')
})

t.test('a stored CSRF token does not survive regenerate', async (t) => {
  for (const options of [{ autoCommit: true }, { autoCommit: false }, { format: 'flight' }]) {
    const { visit } = await build(t, { ...options, savePath: temporaryFolder(t) })
    await visit((session) => session.set('csrf_token', 'known').commit())
    const during = await visit((session) => session.regenerate(true).has('csrf_token'))
    t.equal(during.result, false)
    t.not((await visit((session) => session.csrfToken())).result, 'known')
  }
})
