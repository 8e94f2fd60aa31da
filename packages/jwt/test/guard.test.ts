import { createHmac, generateKeyPairSync } from 'node:crypto'
import jwt from '@fastify-flight/jwt'
import rateLimit from '@fastify/rate-limit'
import t from 'tap'
import { ask, build, listen, server } from '../../core/test/support/app.js'
import { seeded } from '../../core/test/support/random.js'
import { dial, head } from '../../core/test/support/wire.js'

const secret = 'hush-'.repeat(13)
const NOW = 1_800_000_000
const BASE64URL = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_'.split('')
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url')
const bearer = (token) => ({ authorization: `Bearer ${token}` })

function craft(claims, header: object = { alg: 'HS256' }, key = secret, hash = 'sha256') {
  const text = `${encode(header)}.${encode(claims)}`
  return `${text}.${createHmac(hash, key).update(text).digest('base64url')}`
}

/** Stops the clock at `NOW`, and gives a function that moves it. */
function stopClock(t) {
  const Real = Date
  let now = NOW * 1000
  globalThis.Date = new Proxy(Real, {
    construct: (target, args) => Reflect.construct(target, args.length > 0 ? args : [now]),
    get: (target, name) => (name === 'now' ? () => now : Reflect.get(target, name)),
  })
  t.teardown(() => void (globalThis.Date = Real))
  return (seconds) => (now += seconds * 1000)
}

const passed = (user) => [200, { user }, undefined]
const refused = (code, error, challenge = 'Bearer error="invalid_token"', status = 401) => [
  status,
  { error, code: `FLIGHT_JWT_${code}` },
  challenge,
]
const invalid = (reason) => refused('INVALID', `Invalid token: ${reason}`)
const MISSING = refused('MISSING', 'No authorization token provided', 'Bearer')
const BAD_FORMAT = refused('BAD_FORMAT', 'Invalid authorization format. Use: Bearer <token>', 'Bearer')
const EXPIRED = refused('EXPIRED', 'Token has expired')
const REVOKED = refused('REVOKED', 'Token has been revoked')
const BAD_SIGNATURE = refused('BAD_SIGNATURE', 'Invalid token signature')
const FORBIDDEN = refused('FORBIDDEN', 'Insufficient permissions', 'Bearer error="insufficient_scope"', 403)

/** Takes a token or headers. */
async function answer(app, sent, url = '/') {
  const response = await app.inject({ url, headers: typeof sent === 'string' ? bearer(sent) : sent })
  return [response.statusCode, response.json(), response.headers['www-authenticate']]
}

const user = { sub: '7' }
const valid = craft(user)

for (const form of ['middleware', 'hook']) {
  async function guarded(t, guardOptions = {}, options = {}, handle = (request): unknown => ({ user: request.user })) {
    const app = form === 'hook' ? server(t) : await build(t)
    await app.register(jwt, { secret, ...options })
    const guard = app.jwt.guard(guardOptions)
    let runs = 0
    const handler = async (request) => {
      runs++
      return handle(request)
    }
    if (form === 'hook') app.all('/', { onRequest: guard }, handler)
    else app.flight.route('GET|POST|OPTIONS /', (ctx) => handler(ctx.req)).addMiddleware(guard)
    async function expect(...cases) {
      for (const [sent, expected] of cases) t.strictSame(await answer(app, sent), expected)
    }
    return { app, expect, runs: () => runs }
  }

  t.test(`${form}: bad tokens get a 401, and stay out of the log`, async (t) => {
    const { app, expect, runs } = await guarded(t)
    const malformed = ['x', 'a.b', 'a.b.c', '..', `${valid}.x`, `${valid} x`, `${valid}=`, 'é.é.é']
    const signed = [craft([]), craft(null), craft('x'), craft(user, []), craft(user, {})]
    await expect(
      [{}, MISSING],
      [{ authorization: valid }, BAD_FORMAT],
      [{ authorization: 'Bearer' }, BAD_FORMAT],
      [{ authorization: `Bearer${valid}` }, BAD_FORMAT],
      [{ cookie: `token=${valid}` }, MISSING],
      ...[...malformed, ...signed].map((token) => [token, invalid('it is malformed')]),
      [craft(user, { alg: 'HS256', crit: ['x'], x: 1 }), invalid('it is malformed')],
      [`${encode({ alg: 'none' })}.${encode(user)}.`, invalid('its algorithm is not allowed')],
      [craft(user, { alg: 'HS512' }, secret, 'sha512'), invalid('its algorithm is not allowed')],
      [craft(user, undefined, 'another'), BAD_SIGNATURE],
      [craft({ exp: 1 }, undefined, 'another'), BAD_SIGNATURE],
      [valid.replace(/[^.]+$/, ''), BAD_SIGNATURE],
      [craft({ exp: 0 }), EXPIRED],
      [craft({ exp: 'never' }), invalid('its "exp" is wrong')],
      [craft({ type: 'refresh' }), refused('WRONG_TYPE', 'Invalid token type')],
    )
    t.equal(runs(), 0)
    await expect([valid, passed(user)])
    t.ok(app.logs.length > 0)
    t.notMatch(JSON.stringify(app.logs), /eyJ|hush/)
  })

  t.test(`${form}: a public key is no HMAC secret`, async (t) => {
    const publicKey = generateKeyPairSync('ec', { namedCurve: 'P-256' })
      .publicKey.export({ format: 'pem', type: 'spki' })
      .toString()
    const { expect } = await guarded(t, {}, { secret: undefined, publicKey, algorithm: 'ES256' })
    await expect(
      [craft(user, { alg: 'HS256' }, publicKey), invalid('its algorithm is not allowed')],
      [craft(user, { alg: 'ES256' }, publicKey), BAD_SIGNATURE],
    )
  })

  t.test(`${form}: issuer and audience`, async (t) => {
    const { expect } = await guarded(t, {}, { issuer: ['us', 'them'], audience: 'api' })
    const good = { iss: 'them', aud: ['web', 'api'] }
    await expect(
      [craft(good), passed(good)],
      [craft({ aud: 'api' }), invalid('its "iss" is missing')],
      [craft({ iss: 'us' }), invalid('its "aud" is missing')],
      [craft({ ...good, iss: 'u' }), invalid('its "iss" is wrong')],
      [craft({ ...good, aud: 'api2' }), invalid('its "aud" is wrong')],
    )
  })

  for (const leeway of [0, 30]) {
    t.test(`${form}: times, with a leeway of ${leeway}`, async (t) => {
      const advance = stopClock(t)
      const { expect } = await guarded(t, {}, { leeway })
      const edge = { exp: NOW - leeway + 1, nbf: NOW + leeway, iat: NOW + leeway }
      const early = { nbf: NOW + leeway + 1 }
      await expect(
        [craft(edge), passed(edge)],
        [craft(edge), passed(edge)],
        [craft({ exp: NOW - leeway }), EXPIRED],
        [craft(early), invalid('it is not valid yet')],
        [craft({ iat: NOW + leeway + 1 }), invalid('its "iat" is in the future')],
      )
      advance(1)
      await expect([craft(edge), EXPIRED], [craft(early), passed(early)])
    })
  }

  t.test(`${form}: the limit of 16 KiB`, async (t) => {
    const { expect } = await guarded(t)
    const [under, over] = [{ pad: 'x'.repeat(12_229) }, { pad: 'x'.repeat(12_230) }]
    t.same([craft(under).length, craft(over).length], [16_384, 16_385])
    await expect([craft(under), passed(under)], [craft(over), invalid('it is longer than the limit of 16384 bytes')])
  })

  t.test(`${form}: schemes and cookies`, async (t) => {
    const { expect } = await guarded(t, { cookie: 'token' })
    const cookie = `a=%; token=${valid}; b=2`
    await expect(
      ...['bearer ', 'BEARER ', 'Bearer   ', 'Bearer\t'].map((word) => [{ authorization: word + valid }, passed(user)]),
      [{ cookie }, passed(user)],
      [{ cookie, authorization: 'Basic dTpw' }, passed(user)],
      [{ cookie, ...bearer(craft({ exp: 1 })) }, EXPIRED],
      [{ cookie: `token=; mytoken=${valid}` }, MISSING],
      [{ cookie: 'token=%E0%A4' }, invalid('it is malformed')],
    )
    const custom = await guarded(t, { scheme: 'JWT' })
    await custom.expect(
      [{ authorization: `jwt ${valid}` }, passed(user)],
      [valid, refused('BAD_FORMAT', 'Invalid authorization format. Use: JWT <token>', 'JWT')],
    )
  })

  t.test(`${form}: optional`, async (t) => {
    const { expect } = await guarded(t, { optional: true })
    await expect(
      [valid, passed(user)],
      [{}, passed(null)],
      [{ authorization: 'Basic dTpw' }, passed(null)],
      ['x', invalid('it is malformed')],
      [craft({ exp: 1 }), EXPIRED],
    )
    await (await guarded(t, { optional: true, roles: 'admin' })).expect([{}, MISSING])
  })

  t.test(`${form}: a preflight gets neither a 401 nor the handler`, async (t) => {
    const { app, runs } = await guarded(t)
    const headers = { origin: 'https://example.com', 'access-control-request-method': 'POST' }
    t.equal(await ask(app, 'OPTIONS /', { headers }), '204')
    t.match(await ask(app, 'OPTIONS /'), /^401/)
    t.match(await ask(app, 'GET /', { headers }), /^401/)
    t.equal(runs(), 0)
  })

  t.test(`${form}: a role matches whole, cached or not`, async (t) => {
    const { app, expect } = await guarded(t, { roles: ['admin', 'editor'] })
    const good = [{ role: 'admin' }, { roles: ['x', 'editor'] }, { role: 'x', roles: 'admin' }]
    const bad = [{}, { role: 'superadmin' }, { role: 'adm' }, { role: '' }, { roles: 'not admin' }, { role: 'Admin' }]
    const cases = [
      ...good.map((claims) => [craft(claims), passed(claims)]),
      ...bad.map((claims) => [craft(claims), FORBIDDEN]),
    ]
    await expect(...cases, ...cases)
    for (const options of [{ roles: [] }, { role: 'admin' }, { scheme: 'a b' }])
      t.throws(() => app.jwt.guard(options), { code: 'FLIGHT_JWT_BAD_OPTION' })
  })

  t.test(`${form}: a logout beats the cache, and a login in the same second works`, async (t) => {
    stopClock(t)
    const { app, expect } = await guarded(t, {}, {}, (request) => ({ user: { sub: request.user.sub } }))
    const token = await app.jwt.sign(user)
    await expect([token, passed(user)], [token, passed(user)])
    await app.jwt.revoke(token)
    await expect([token, REVOKED], [await app.jwt.sign(user), passed(user)])
  })

  t.test(`${form}: one request cannot change another's user`, async (t) => {
    const { app, expect } = await guarded(t, {}, {}, (request) => {
      request.user.roles.push('admin')
      return { user: request.user }
    })
    const visit = [craft({ roles: ['a'] }), passed({ roles: ['a', 'admin'] })]
    await Promise.all([expect(visit, visit), expect(visit, visit)])
    t.same(await app.jwt.verify(visit[0]), { roles: ['a'] })
  })

  t.test(`${form}: nor can it change claims that have no list in them`, async (t) => {
    const { expect } = await guarded(t, {}, {}, (request) => {
      request.user.level++
      return { user: request.user }
    })
    const visit = [craft({ level: 1 }), passed({ level: 2 })]
    await expect(visit, visit, visit, visit, visit)
  })

  t.test(`${form}: a refusal that verify() throws in a handler looks like the guard's`, async (t) => {
    const { app, expect } = await guarded(t, { optional: true }, {}, (request) =>
      request.server.jwt.verify(request.headers['x-token']),
    )
    await expect(
      [{ 'x-token': craft({ exp: 1 }) }, EXPIRED],
      [{ 'x-token': craft({ exp: 'x' }) }, invalid('its "exp" is wrong')],
      [{}, invalid('it is malformed')],
    )
    t.notMatch(JSON.stringify(app.logs), /eyJ|hush/)
  })

  t.test(`${form}: no token gets in with one character changed`, async (t) => {
    const { app, expect } = await guarded(t)
    const random = seeded(20_240_607)
    const revoked = craft({ sub: '8' })
    await expect([valid, passed(user)], [revoked, passed({ sub: '8' })])
    await app.jwt.revoke(revoked)
    const change = (token, at) =>
      token.slice(0, at) +
      random.pick([...BASE64URL, ...'.=+/ %'.split('')].filter((other) => other !== token[at])) +
      token.slice(at + 1)
    const tokens = [
      ...random.list(300, 300, () => change(revoked, random.int(revoked.length))),
      ...random.list(300, 300, () => change(valid, random.int(valid.lastIndexOf('.')))),
      // The last character has spare bits, so some of these spell the same signature.
      ...BASE64URL.map((last) => revoked.slice(0, -1) + last),
    ]
    const admitted: string[] = []
    for (const token of tokens) if ((await answer(app, token))[0] !== 401) admitted.push(token)
    t.same(admitted, [])
  })

  t.test(`${form}: a rate limit for each user`, async (t) => {
    const app = form === 'hook' ? server(t) : await build(t)
    await app.register(jwt, { secret })
    await app.register(rateLimit, { global: false })
    const limit = app.rateLimit({ max: 2, timeWindow: '1 hour', keyGenerator: (request) => request.user.sub })
    if (form === 'hook') app.get('/', { onRequest: [app.jwt.guard(), limit] }, () => ({}))
    else {
      const limiter = { before: (ctx) => limit.call(app, ctx.req, ctx.reply) }
      app.flight.get('/', { middleware: [app.jwt.guard(), limiter] }, () => ({}))
    }
    const statuses: unknown[] = []
    for (const sub of ['a', 'a', 'a', 'b']) statuses.push((await answer(app, await app.jwt.sign({ sub })))[0])
    t.same(statuses, [200, 200, 429, 200])
    t.same(await answer(app, {}), MISSING)
  })

  if (form !== 'hook') continue
  t.test('hook: a 401 comes before the body is read', async (t) => {
    const origin = await listen((await guarded(t)).app)
    for (const headers of [{}, bearer(craft({ exp: 1 }))]) {
      const socket = await dial(t, origin)
      socket.write(head('POST /', { ...headers, 'content-type': 'application/json', 'content-length': 1000 }))
      t.match(await socket.expect(/FLIGHT_JWT/), /^HTTP\/1.1 401/)
    }
  })
}

t.test('user survives a pass to the next route', async (t) => {
  const app = await build(t)
  await app.register(jwt, { secret })
  app.flight.get('/x', { middleware: app.jwt.guard() }, () => true)
  app.flight.get('/*', (ctx) => ({ user: ctx.req.user }))
  t.strictSame(await answer(app, valid, '/x'), passed(user))
  t.strictSame(await answer(app, valid, '/y'), passed(null))
})
