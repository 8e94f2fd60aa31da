import { once } from 'node:events'
import { readFileSync, readdirSync, writeFileSync } from 'node:fs'
import { connect, createServer, type AddressInfo } from 'node:net'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import jwt, { fileStore, memoryStore, redisStore, type TokenStore } from '@fastify-flight/jwt'
import { Redis } from 'ioredis'
import { decodeJwt } from 'jose'
import t from 'tap'
import { needsRedis } from '../../../test/support/redis.ts'
import { server } from '../../core/test/support/app.js'
import { temporaryFolder } from '../../session/test/support/store-app.ts'
import { openRedis } from './support/redis.ts'
import { instance, outcome } from './support/store-app.ts'
import { foreign, holdClock, now, secret } from './support/tokens.ts'

const REVOKED = '401 REVOKED'
const EXPIRED = '401 EXPIRED'
const BAD_REFRESH = '401 BAD_REFRESH_TOKEN'
const UNAVAILABLE = '503 UNAVAILABLE'

const lifetime = (token: string) => decodeJwt(token).exp! - decodeJwt(token).iat!
let users = 0
const newUser = () => ({ sub: `user ${++users}` })

/** The store, with `around(call)` in the place of each of its calls. */
function intercept(store: TokenStore, around: (call: () => Promise<unknown>) => Promise<unknown>) {
  const names = ['has', 'add', 'take', 'setNumber', 'getNumber'].filter((name) => name in store)
  return Object.fromEntries(names.map((name) => [name, (...args) => around(async () => store[name](...args))]))
}

const lost = () => Promise.reject(new Error('Lost'))
const FAULTS = {
  'fails before it is carried out': lost,
  'fails after it is carried out': (call) => call().then(lost),
  'is sent twice': (call) => call().then(call),
}

/** These need only the three methods that every store has. */
function failures(t, open: () => TokenStore) {
  t.test('whichever command of a refresh goes wrong, the login lives, and theft is still seen', async (t) => {
    async function attempt(fault, position: number) {
      let left = Infinity
      const store = intercept(open(), (call) => (left-- === 0 ? fault(call) : call()))
      const a = await instance(t, { secret, store })
      const { refresh_token } = await a.issueTokens(newUser())
      left = position
      const next = await a
        .refresh(refresh_token)
        .catch((error) => (error.statusCode === 503 ? a.refresh(refresh_token) : Promise.reject(error)))
      const reached = left < 0
      left = Infinity
      const third = await a.refresh(next.refresh_token)
      const outcomes = [
        await a.enter(third.access_token),
        await a.renew(refresh_token),
        await a.enter(third.access_token),
      ]
      t.strictSame(outcomes, ['ok', BAD_REFRESH, REVOKED], `command ${position}`)
      return reached
    }
    // All at once, since some wait two seconds for a rival.
    const positions = Array.from({ length: 13 }, (_, position) => position)
    const rounds = Object.values(FAULTS).map((fault) => Promise.all(positions.map((at) => attempt(fault, at))))
    for (const reached of await Promise.all(rounds)) t.strictSame([reached[0], reached.at(-1)], [true, false])
  })
}

function suite(t, open: () => TokenStore) {
  const app = (t, options = {}) => instance(t, { secret, store: open(), ...options })
  const pair = (t, options = {}) => Promise.all([app(t, options), app(t, options)])
  failures(t, open)

  t.test('revokeSubject ends all of one user on every server, and a login in the same instant works', async (t) => {
    holdClock(t)
    const [a, b] = await pair(t)
    const [user, other] = [newUser(), await a.issueTokens(newUser())]
    for (let round = 0; round < 3; round++) {
      const first = await a.issueTokens(user)
      const { access_token, refresh_token } = await b.refresh(first.refresh_token)
      const tokens = [first.access_token, access_token, await a.sign({}, { subject: user.sub, expiresIn: '10y' })]
      for (const token of [...tokens, ...tokens]) t.equal(await b.enter(token), 'ok')
      await a.revokeSubject(user.sub)
      for (const token of tokens) t.equal(await b.enter(token), REVOKED)
      t.equal(await b.renew(refresh_token), REVOKED)
    }
    t.strictSame([await b.enter(other.access_token), await b.renew(other.refresh_token)], ['ok', 'ok'])
  })

  t.test('revokeSubject holds between servers whose clocks differ', async (t) => {
    const advance = holdClock(t)
    const [a, user] = [await app(t), newUser()]
    for (let round = 0; round < 2; round++) {
      advance(3)
      const fromAhead = await a.sign(user)
      advance(-3)
      await a.revokeSubject(user.sub)
      advance(-3)
      const fromBehind = await a.sign(user)
      advance(3)
      t.strictSame([await a.enter(fromAhead), await a.enter(fromBehind)], [REVOKED, 'ok'])
    }
  })

  t.test('a refresh that is under way does not outlive revokeSubject', async (t) => {
    const [a, user] = [await app(t), newUser()]
    const { refresh_token } = await a.issueTokens(user)
    const claims = (old) => a.revokeSubject(user.sub).then(() => old)
    t.equal(await outcome(a.refresh(refresh_token, { claims })), REVOKED)
  })

  t.test('within refreshGrace every pair works, and a use after it ends them all', async (t) => {
    const advance = holdClock(t)
    const [a, b] = await pair(t, { refreshGrace: 10 })
    const { refresh_token } = await a.issueTokens(newUser())
    advance(100)
    const pairs = await Promise.all([a, b, a, b, a].map((each) => each.refresh(refresh_token)))
    advance(10)
    pairs.push(await b.refresh(refresh_token), await b.refresh(refresh_token, { rotate: false }))
    advance(0.01)
    const next = await Promise.all(pairs.map((each) => a.refresh(each.refresh_token)))
    for (const { access_token } of [...pairs, ...next]) t.equal(await b.enter(access_token), 'ok')
    t.equal(await a.renew(refresh_token), BAD_REFRESH)
    for (const { access_token } of [...pairs, ...next]) t.equal(await b.enter(access_token), REVOKED)
    t.equal(await a.renew(pairs[0].refresh_token), REVOKED)
  })
}

t.test('memory', async (t) => {
  const store = memoryStore()
  suite(t, () => store)
})

t.test('files', async (t) => {
  const folder = temporaryFolder(t)
  await fileStore(folder).open!()
  suite(t, () => fileStore(folder))
})

for (const title of ['Redis with node-redis', 'Redis Cluster with ioredis']) {
  t.test(title, needsRedis, async (t) => {
    const { client } = await openRedis(t, title)
    suite(t, () => redisStore(client, { timeout: 10 }))

    t.test('a busy event loop is no timeout', async (t) => {
      await redisStore(client, { timeout: 10 }).has('key')
      const answer = redisStore(client, { timeout: 1 }).has('key')
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100)
      t.equal(await answer, false)
    })
  })
}

t.test('what a real Redis does wrong', needsRedis, async (t) => {
  const { redis, client } = await openRedis(t, 'Redis with ioredis')
  const patient = redisStore(client, { timeout: 10 })

  t.test('a DEL that times out and is carried out later', async (t) => {
    const store = { ...patient }
    const a = await instance(t, { secret, store })
    const admin = new Redis(redis.nodes[0]!)
    t.teardown(() => admin.disconnect())
    const { refresh_token } = await a.issueTokens(newUser())
    store.take = (key) =>
      admin.client('PAUSE', 60_000, 'WRITE').then(() => redisStore(client, { timeout: 0.1 }).take(key))
    t.equal(await a.renew(refresh_token), UNAVAILABLE)
    await admin.client('UNPAUSE')
    Object.assign(store, patient)
    // Two retries are still two uses.
    t.strictSame((await Promise.all([a.renew(refresh_token), a.renew(refresh_token)])).sort(), [BAD_REFRESH, 'ok'])
  })

  t.test('a DEL that ioredis sends again, after the connection broke before its answer', async (t) => {
    const deletions: string[] = []
    const proxy = createServer((socket) => {
      const upstream = connect(redis.nodes[0]!)
      for (const each of [socket, upstream]) each.on('error', () => {})
      socket.on('data', (data) => /del\r\n.*\r\n.*unused-/.test(String(data)) && deletions.push(String(data)))
      socket.on('close', () => upstream.destroy()).pipe(upstream)
      upstream.on('data', (data) =>
        deletions.length === 1 && String(data) === ':1\r\n' ? socket.destroy() : socket.write(data),
      )
    })
    await once(proxy.listen(0, '127.0.0.1'), 'listening')
    const flaky = new Redis((proxy.address() as AddressInfo).port, '127.0.0.1').on('error', () => {})
    t.teardown(() => (flaky.disconnect(), proxy.close()))
    const a = await instance(t, { secret, store: redisStore(flaky, { timeout: 10 }) })
    const next = await a.refresh((await a.issueTokens(newUser())).refresh_token)
    t.strictSame([deletions.length, await a.enter(next.access_token)], [2, 'ok'])
  })

  t.test('errors name their cause, and guards need no GET before revokeSubject', async (t) => {
    const a = await instance(t, { secret, store: patient })
    await client.config('SET', 'maxmemory', 1)
    await t.rejects(a.issueTokens({}), { statusCode: 503, message: /OOM: Redis is out of memory/ })
    await client.config('SET', 'maxmemory', 0)
    await client.call('ACL', 'SETUSER', 'default', '-get')
    const user = newUser()
    const next = await a.refresh((await a.issueTokens(user)).refresh_token)
    t.equal(await a.enter(next.access_token), 'ok')
    await a.revokeSubject(user.sub)
    await t.rejects(a.verify(next.access_token), { statusCode: 503, message: /NOPERM/ })
  })
})

t.test('a store with only has, add and take', async (t) => {
  const keys = new Set<string>()
  const store = { has: (key) => keys.has(key), add: (key) => void keys.add(key), take: (key) => keys.delete(key) }
  failures(t, () => store)

  t.test('the features that need more say what', async (t) => {
    const expected = { code: 'FLIGHT_JWT_BAD_OPTION', message: /getNumber and setNumber/ }
    await t.rejects((await instance(t, { secret, store })).revokeSubject('7'), expected)
    await t.rejects(instance(t, { secret, store, refreshGrace: 10 }), expected)
  })
})

t.test("revokeSubject goes by iat for another signer's tokens, and takes 7 for '7'", async (t) => {
  const advance = holdClock(t)
  const a = await instance(t, { secret })
  const old = [foreign({ sub: '7', iat: now() }), foreign({ sub: 7, iat: now() - 1 }), foreign({ sub: '7' })]
  await a.revokeSubject(7)
  advance(1)
  for (const token of old) t.equal(await a.enter(token), REVOKED)
  t.equal(await a.enter(foreign({ sub: '7', iat: now() })), 'ok')
})

t.test('sign works while the store is down', async (t) => {
  const store = memoryStore()
  const a = await instance(t, { secret, store: intercept(store, lost) })
  t.equal(await (await instance(t, { secret, store })).enter(await a.sign({ sub: '7' })), 'ok')
})

t.test("a login's own lifetimes hold through its refreshes, and for its revocation", async (t) => {
  const advance = holdClock(t)
  const store = memoryStore()
  const a = await instance(t, { secret, store })
  const first = await a.issueTokens({}, { accessExpiresIn: 60, refreshExpiresIn: '30d' })
  advance(20 * 86_400)
  const next = await a.refresh(first.refresh_token)
  for (const { expires_in, access_token, refresh_token } of [first, next])
    t.strictSame([expires_in, lifetime(access_token), lifetime(refresh_token)], [60, 60, 30 * 86_400])
  await a.revoke(first.refresh_token)
  advance(29 * 86_400)
  await store.sweep!()
  t.equal(await a.renew(next.refresh_token), REVOKED)
})

t.test('maxLoginAge ends a login, however often it is refreshed', async (t) => {
  const advance = holdClock(t)
  const store = memoryStore()
  const [a, unlimited] = [await instance(t, { secret, store, maxLoginAge: 1000 }), await instance(t, { secret, store })]
  let tokens = await a.issueTokens({})
  const earlier = await unlimited.issueTokens({})
  for (const left of [700, 400, 100]) {
    advance(300)
    tokens = await a.refresh(tokens.refresh_token)
    t.strictSame([tokens.expires_in, lifetime(tokens.refresh_token)], [left, left])
  }
  advance(100)
  t.equal(await a.enter(tokens.access_token), EXPIRED)
  for (const { refresh_token } of [tokens, earlier]) t.equal(await a.renew(refresh_token), EXPIRED)
})

t.test('a claims function that finds no user gives a 401, and leaves the token unused', async (t) => {
  const a = await instance(t, { secret })
  const { refresh_token } = await a.issueTokens({ sub: '7' })
  for (const claims of [() => null, async () => undefined])
    t.equal(await outcome(a.refresh(refresh_token, { claims })), BAD_REFRESH)
  t.equal(await a.renew(refresh_token), 'ok')
})

/** Folders and tokens like these are in use, so the fixtures must never be made anew. */
function thaw(t, name: string) {
  const { files, ...rest } = JSON.parse(readFileSync(new URL(`fixtures/${name}.json`, import.meta.url), 'utf8'))
  const folder = temporaryFolder(t)
  for (const [file, content] of Object.entries<string>(files)) writeFileSync(join(folder, file), content)
  return { ...rest, store: fileStore(folder) }
}

t.test('the ES256 tokens of version 0.1.0 work under strict, and revokeSubject ends them', async (t) => {
  const { store, privateKey, tokens } = thaw(t, 'store-v1-es256')
  const a = await instance(t, {
    privateKey,
    algorithm: 'ES256',
    audience: 'api',
    strict: true,
    refreshGrace: 10,
    store,
  })
  const next = await a.refresh(tokens.refresh_token)
  const access = [tokens.signed, tokens.access_token, next.access_token]
  t.strictSame(await Promise.all(access.map(a.enter)), ['ok', 'ok', 'ok'])
  await a.revokeSubject('7')
  t.strictSame(await Promise.all([...access.map(a.enter), a.renew(tokens.other)]), Array(4).fill(REVOKED))
})

t.test('a folder of format 1 with numbers still opens', async (t) => {
  const { store, tokens } = thaw(t, 'store-v1-numbers')
  const a = await instance(t, { secret, store, refreshGrace: '100y' })
  await store.sweep()
  t.strictSame([await a.enter(tokens.before), await a.enter(tokens.after)], [REVOKED, 'ok'])
  t.equal((await a.refresh(tokens.inGrace)).expires_in, 99 * 31_557_600)
})

t.test('a damaged revocation of a user gives a 503', async (t) => {
  const folder = temporaryFolder(t)
  const a = await instance(t, { secret, store: fileStore(folder) })
  const token = await a.sign({ sub: '7' })
  await a.revokeSubject('7')
  writeFileSync(
    join(
      folder,
      readdirSync(folder).find((name) => name !== 'format')!,
    ),
    '',
  )
  t.equal(await a.enter(token), UNAVAILABLE)
})

t.test("the file store's sweep", async (t) => {
  const plant = (folder: string, index: number, expires: number) =>
    writeFileSync(join(folder, index.toString(16).padStart(64, '0')), `${expires}\n`)

  t.test('reads an entry once, and again only when it is due', async (t) => {
    const advance = holdClock(t)
    const folder = temporaryFolder(t)
    const store = fileStore(folder)
    for (const index of [1, 2]) plant(folder, index, now() + 100)
    await store.sweep!()
    // A sweep that opened the first would remove it. The second has been renewed, and the third is new.
    plant(folder, 1, 1)
    plant(folder, 2, now() + 200)
    plant(folder, 3, 1)
    for (const [seconds, ...left] of [[0, '1', '2'], [100, '2'], [100]] as const) {
      advance(seconds)
      await store.sweep!()
      t.strictSame(
        readdirSync(folder)
          .map((name) => name.slice(-1))
          .sort(),
        left,
      )
    }
  })

  t.test('stops when the server closes', async (t) => {
    const folder = temporaryFolder(t)
    for (let index = 0; index < 2000; index++) plant(folder, index, 1)
    const store = fileStore(folder)
    let sweeping
    const app = server(t)
    await app.register(jwt, { secret, store: { ...store, sweep: () => (sweeping = store.sweep!()) } })
    await app.ready()
    while (readdirSync(folder).length > 2000) await nextTurn()
    await app.close()
    const left = readdirSync(folder).length
    await sweeping
    t.ok(left > 1)
    t.equal(readdirSync(folder).length, left)
  })
})
