import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { PassThrough } from 'node:stream'
import session from '@fastify-flight/session'
import t from 'tap'
import { errors, server, warnings } from '../../core/test/support/app.ts'
import { seeded } from '../../core/test/support/random.ts'
import { until } from '../../core/test/support/wire.ts'
import { build, KEY } from './support/app.ts'

t.test('values are set, read, deleted and cleared across requests', async (t) => {
  const { visit, read, jar } = await build(t)
  await visit(
    (session) =>
      void session
        .set('a', 1)
        .set('b', { c: [null] })
        .set('gone', 1)
        .set('__proto__', { x: 1 })
        .set('no', false),
  )
  const { result } = await visit((session) => [
    session.get('a'),
    session.get('none', 'default'),
    session.get('no', true),
    session.get('constructor'),
    session.delete('gone').id(),
  ])
  t.strictSame(result, [1, 'default', false, null, jar.flight_session])
  t.equal(JSON.stringify(await read()), '{"a":1,"b":{"c":[null]},"__proto__":{"x":1},"no":false}')
  t.equal((await visit((session) => session.clear().set('new', 1).id())).result, jar.flight_session)
  t.strictSame(await read(), { new: 1 })
})

t.test('there is no file and no cookie until something is stored', async (t) => {
  const { visit, files, jar } = await build(t)
  await visit((session) => [
    session.get('a'),
    session.id(),
    session.set('a', 1).delete('a').clear().regenerate().getAll(),
  ])
  await visit(async (session) => void (await session.commit()).getAll())
  t.strictSame([files(), jar], [[], {}])
})

t.test('a record is written when something changed, inside an object too, and otherwise only touched', async (t) => {
  const { visit, read, files, savePath } = await build(t)
  const bytes = () => readFileSync(join(savePath, files()[0]), 'hex')
  await visit((session) => void session.set('cart', { items: [] }).set('n', 1))
  const first = bytes()
  const unchanged = await visit((session) => void session.set('n', 1).delete('none').get('cart'))
  t.strictSame([bytes(), unchanged.cookies], [first, []])

  await visit((session) => session.get('cart').items.push('hat'))
  t.strictSame(await read(), { cart: { items: ['hat'] }, n: 1 })
  const second = bytes()
  const now = Date.now()
  t.intercept(Date, 'now', { value: () => now + 61_000 })
  await read()
  t.not(bytes(), second)
})

t.test('an object that one request changes but does not save is not seen by the next', async (t) => {
  const { visit, read } = await build(t, { autoCommit: false })
  await visit((session) => session.set('list', [1]).commit())
  await visit((session) => session.get('list').push(2))
  t.strictSame(await read(), { list: [1] })
})

t.test(
  'regenerate keeps the data, changes the id and the token, and deletes the old record only if asked',
  async (t) => {
    const { visit, read, jar, files } = await build(t)
    const { result: token } = await visit((session) => session.set('a', 1).csrfToken())
    const old = jar.flight_session
    const { result } = await visit((session) => [
      session.set('early', 1).regenerate().set('late', 1).id(),
      session.csrfToken(),
    ])
    t.equal(result[0], jar.flight_session)
    t.not(result[0], old)
    t.not(result[1], token)
    t.strictSame(await read(), { a: 1, early: 1, late: 1 })
    t.strictSame((await visit((session) => session.getAll(), { cookies: { flight_session: old } })).result, { a: 1 })
    await visit((session) => void session.regenerate(true))
    t.equal(files().length, 2)
  },
)

t.test('destroy expires the cookie, and a set after it starts a new id', async (t) => {
  const { app, visit, read, jar, files } = await build(t)
  await visit((session) => void session.set('user', 1))
  const old = jar.flight_session
  await visit((session) => void session.destroy(session.id()).set('notice', 'bye'))
  t.not(jar.flight_session, old)
  t.strictSame([await read(), files().length], [{ notice: 'bye' }, 1])

  t.has((await visit((session) => void session.destroy())).cookies, [
    { name: 'flight_session', value: '', maxAge: 0, path: '/' },
  ])
  t.strictSame(files(), [])

  const other = async () => (await visit((session) => session.set('a', 1).id(), { cookies: {} })).result
  const ids = [await other(), await other()]
  await visit((session) => void session.destroy(ids[0]).destroy('../not an id'))
  await app.sessions.destroy(ids[1])
  t.strictSame([files().length, errors(app)], [0, []])
})

t.test('a commit that is still running does not outlive a destroy, and commits of one request add up', async (t) => {
  const { visit, read, files, jar } = await build(t)
  await visit((session) => {
    void session.set('a', 1).commit()
    session.destroy()
  })
  t.strictSame([files(), jar], [[], { flight_session: '' }])
  await visit((session) => {
    void session.set('a', 1).commit()
    void session.set('b', 2).commit()
    session.set('a', 3)
  })
  t.strictSame([await read(), files().length], [{ a: 3, b: 2 }, 1])
})

t.test('without autoCommit only commit saves values, but regenerate and destroy take effect', async (t) => {
  const { visit, read, jar, files } = await build(t, { autoCommit: false })
  await visit(async (session) => void (await session.set('saved', 1).commit()).set('lost', 1))
  const old = jar.flight_session
  await visit((session) => void session.set('lost', 2).regenerate(true))
  t.not(jar.flight_session, old)
  t.strictSame([await read(), files().length], [{ saved: 1 }, 1])
  await visit((session) => void session.destroy())
  t.strictSame(files(), [])
})

t.test('with startSession off, the session must be started', async (t) => {
  const { visit } = await build(t, { startSession: false })
  t.match((await visit((session) => session.get('a'))).body, /await session.start\(\)/)
  await visit(async (session) => void (await session.start()).set('a', 1))
  t.equal((await visit(async (session) => (await session.start()).get('a'))).result, 1)
})

t.test('test mode has a fixed id and no cookie', async (t) => {
  const { visit, read, jar } = await build(t, { testMode: true, testSessionId: 'fixed' })
  t.equal((await visit((session) => session.set('a', 1).regenerate(true).id())).result, 'fixed')
  await visit((session) => void session.regenerate(true).set('b', 2))
  t.strictSame([await read(), jar], [{ a: 1, b: 2 }, {}])
  await visit((session) => void session.destroy().set('c', 3))
  t.strictSame(await read(), { c: 3 })
})

t.test('an id that was not issued is never adopted, and fills no log', async (t) => {
  const { app, visit } = await build(t)
  for (const forged of ['A'.repeat(43), '../../etc/passwd', '%', '']) {
    const response = await visit((session) => session.set('a', 1).getAll(), {
      cookies: {},
      headers: { cookie: `flight_session=${forged}` },
    })
    t.match(response.cookies[0].value, /^[\w-]{43}$/)
    t.not(response.cookies[0].value, forged)
  }
  t.strictSame([warnings(app), errors(app)], [[], []])
})

t.test('a truncated, bit-flipped or swapped record is an empty session, with or without a key', async (t) => {
  for (const encryptionKey of [KEY, undefined]) {
    const { visit, read, files, savePath, jar } = await build(t, { encryptionKey })
    await visit((session) => void session.set('user', 'other'))
    const foreign = readFileSync(join(savePath, files()[0]))
    const [taken] = files()
    await visit((session) => void session.set('user', 'secret-name'), { cookies: {} })
    const name = files().find((file) => file !== taken)!
    const whole = readFileSync(join(savePath, name))
    t.notOk(whole.includes('secret-name') || name.includes(jar.flight_session))

    const flipped = Array.from(whole, (_, at) =>
      whole.map((byte, index) => (index === at ? byte ^ (1 << (at % 8)) : byte)),
    )
    const seen = new Set()
    for (const damaged of [foreign, ...flipped, ...Array.from(whole, (_, length) => whole.subarray(0, length))]) {
      writeFileSync(join(savePath, name), damaged)
      seen.add(JSON.stringify(await read()))
    }
    t.strictSame([...seen], ['{}'])
    writeFileSync(join(savePath, name), whole)
    t.strictSame(await read(), { user: 'secret-name' })
  }
})

t.test('keys rotate: the first writes and all read', async (t) => {
  const savePath = join(t.testdir(), 'sessions')
  const newKey = Buffer.alloc(32, 7)
  const old = await build(t, { savePath })
  await old.visit((session) => void session.set('a', 1))
  const under = async (encryptionKey, action = (session) => session.getAll()) =>
    (await (await build(t, { savePath, encryptionKey })).visit(action, { cookies: old.jar })).result
  t.strictSame([await under(newKey), await under(undefined)], [{}, {}])
  t.strictSame(await under([newKey, KEY], (session) => session.set('b', 2).getAll()), { a: 1, b: 2 })
  t.strictSame([await under(newKey), await under(KEY)], [{ a: 1, b: 2 }, {}])
})

t.test('the frozen records of format 1 open', async (t) => {
  const { key, id, time, name, base64 } = JSON.parse(
    readFileSync(new URL('fixtures/record-v1.json', import.meta.url), 'utf8'),
  )
  const savePath = t.testdir({ [name]: Buffer.from(base64, 'base64') })
  t.intercept(Date, 'now', { value: () => time + 1000 })
  const { visit } = await build(t, { savePath, encryptionKey: key })
  let found
  await visit((session) => void (found = [session.getAll(), session.csrfToken()]), { cookies: { flight_session: id } })
  t.strictSame(found[0], {
    user: { id: 7, name: 'Zoë 🛫', roles: ['admin'] },
    structured: { at: new Date(0), seen: new Map([['a', 1n]]), tags: new Set(['x']), bytes: Buffer.from([0, 255]) },
  })
  t.equal(found[1], 'sTeIRlawC_oSdG82Qdcmiu8zEDIA7DN1UVVh9uaxykk')
})

t.test("'json' refuses what JSON would change, and names it", async (t) => {
  const { visit, read } = await build(t)
  const loop: any = {}
  loop.self = loop
  await visit((session) => {
    for (const value of [
      new Date(),
      new Map(),
      1n,
      Number.NaN,
      Infinity,
      () => {},
      Symbol('x'),
      undefined,
      Buffer.from('x'),
      new (class Cart {})(),
      loop,
    ]) {
      t.throws(() => session.set('key', { list: [value] }), {
        code: 'FLIGHT_SESSION_BAD_VALUE',
        message: /"key.list.0/,
      })
    }
    session.set('list', [1])
  })
  t.match((await visit((session) => session.get('list').push(new Date()))).json(), {
    statusCode: 500,
    message: /a Date/,
  })
  t.strictSame(await read(), { list: [1] })
})

for (const serialization of ['json', 'structured']) {
  t.test(`random values come back as they were under '${serialization}'`, async (t) => {
    const random = seeded(11)
    const text = () =>
      random.list(0, 6, () => random.pick(['a', 's', '"', '\\', '\0', '\n', 'é', '🛫', '\uD800', '<'])).join('')
    const value = (depth = 0) => {
      const items = (make = () => value(depth + 1)) => random.list(0, depth > 2 ? 0 : 3, make)
      const plain = [
        text,
        () => random.int(1e6) / 7,
        () => null,
        () => random.chance(0.5),
        items,
        () => Object.fromEntries(items(() => [text(), value(depth + 1)])),
      ]
      const rich = [
        () => new Date(random.int(1e12)),
        () => 2n ** BigInt(random.int(90)),
        () => new Set(items()),
        () => new Map(items(() => [value(3), value(depth + 1)])),
        () => Buffer.from(text()),
        () => Number.NaN,
      ]
      return random.pick(serialization === 'json' ? plain : [...plain, ...rich])()
    }
    const { visit, savePath, jar } = await build(t, { serialization })
    const values = random.list(300, 300, (index) => [`${text()}${index}`, value()])
    await visit((session) => values.forEach(([key, item]) => session.set(key, item)))
    let found
    await (
      await build(t, { serialization, savePath })
    ).visit((session) => void (found = session.getAll()), { cookies: jar })
    t.strictSame(found, Object.fromEntries(values))
  })
}

t.test('the serialization can change while sessions live', async (t) => {
  const { visit, savePath, jar } = await build(t, { serialization: 'structured' })
  await visit((session) => {
    t.throws(() => session.set('f', { call() {} }), { code: 'FLIGHT_SESSION_BAD_VALUE' })
    session.set('at', new Date(5))
  })
  const later = await build(t, { savePath })
  t.equal((await later.visit((session) => session.set('n', 1).get('at').getTime(), { cookies: jar })).result, 5)
})

t.test(
  'a failed commit is a 500 that redirects nowhere, and a caller that catches one gives its own answer',
  async (t) => {
    const { app, visit, read, jar } = await build(t, { maxSize: 20 })
    app.get('/redirect', (request, reply) => request.session.set('big', 'x'.repeat(20)) && reply.redirect('/'))
    await visit((session) => void session.set('a', 1))
    const refused = await app.inject({ url: '/redirect', cookies: jar })
    t.strictSame([refused.statusCode, refused.headers.location], [500, undefined])
    t.equal(
      (
        await visit((session) =>
          session
            .set('big', 'x'.repeat(20))
            .commit()
            .catch(({ code }) => code),
        )
      ).result,
      'FLIGHT_SESSION_TOO_LARGE',
    )
    t.strictSame([await read(), errors(app).length], [{ a: 1 }, 1])
  },
)

t.test('no id and no key reaches a log or an error', async (t) => {
  const { app, visit, jar, savePath } = await build(t)
  await visit((session) => void session.set('a', 1))
  const failed = await visit((session) => renameSync(session.set('b', 1) && savePath, `${savePath}.gone`))
  t.match(failed.json(), { statusCode: 500, message: /could not be saved \(ENOENT\)/ })
  for (const secret of [jar.flight_session, KEY]) t.notOk((JSON.stringify(app.logs) + failed.body).includes(secret))
})

t.test('a change made while a response streams is saved at its end', async (t) => {
  const { app, jar, read } = await build(t)
  app.get('/stream', (request) => {
    const body = new PassThrough()
    request.session.set('early', 1)
    body.once('resume', () => body.end(String(request.session.set('late', 2).get('late'))))
    return body
  })
  jar.flight_session = (await app.inject('/stream')).cookies[0].value
  await until(async () => (await read()).late)
  t.strictSame(await read(), { early: 1, late: 2 })
})

t.test('config turns the session off for a route', async (t) => {
  const { app } = await build(t)
  app.get('/off', { config: { session: false } }, (request) => typeof request.session)
  t.equal((await app.inject('/off')).body, 'undefined')
})

t.test('bad options fail at start-up with the fix, and a missing key warns once', async (t) => {
  const savePath = join(t.testdir({ file: '' }), 'sessions')
  const start = async (options) => {
    await server(t).register(session, { savePath, ...options })
  }
  await t.rejects(start({ encryptionKey: 'hunter2' }), { message: /^(?!.*hunter2).*at least 32 bytes.*openssl/ })
  await t.rejects(start({ encryptionKey: [] }), /"encryptionKey" must be/)
  await t.rejects(start({ save_path: 'x' }), /"save_path" does not exist.*savePath/)
  await t.rejects(start({ idleTimeout: '2h' }), /"idleTimeout" must be a number/)
  await t.rejects(start({ prefix: '../' }), /"prefix" must be/)
  await t.rejects(start({ serialization: 'php' }), /only with format: 'flight'/)
  await t.rejects(start({ cookie: { name: 'a b' } }), /"cookie" is not valid/)
  await t.rejects(start({ savePath: join(savePath, '../file/x') }), /Set savePath/)
  await t.rejects(server(t).decorateRequest('session', null).register(session, { savePath }).ready(), {
    code: 'FLIGHT_SESSION_DECORATOR_CLASH',
  })

  mkdirSync(`${savePath}2`, { mode: 0o755 })
  const { app, visit } = await build(t, { savePath: `${savePath}2`, encryptionKey: undefined })
  await visit((session) => void session.set('a', 1))
  t.match(warnings(app), [/not encrypted/])
  t.strictSame([warnings(app).length, statSync(`${savePath}2`).mode & 0o777], [1, 0o700])
})
