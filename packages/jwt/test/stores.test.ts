import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { fileStore, memoryStore, redisStore, type TokenStore } from '@fastify-flight/jwt'
import { decodeJwt } from 'jose'
import t from 'tap'
import { launchScript } from '../../../test/support/launch.ts'
import { redisSetups } from '../../../test/support/redis-clients.ts'
import { needsRedis } from '../../../test/support/redis.ts'
import { stopClock, temporaryFolder } from '../../session/test/support/store-app.ts'
import { openRedis } from './support/redis.ts'
import { instance, outcome } from './support/store-app.ts'

const secret = 'a secret of thirty-two bytes, or so'
const SERVER = fileURLToPath(new URL('support/store-server.js', import.meta.url))
const BASE64URL = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_'
const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n
const REVOKED = '401 REVOKED'
const BAD_REFRESH = '401 BAD_REFRESH_TOKEN'
const UNAVAILABLE = '503 UNAVAILABLE'

async function launch(t, place: object) {
  const { post, kill } = await launchScript(t, [SERVER, JSON.stringify({ secret, ...place })])
  return { post: (action: string, body: string) => post(`/${action}`, { body }), kill }
}

/** The last character of a 32- or 64-byte signature has bits that decoding drops. */
const withSpareBit = (token: string) => token.slice(0, -1) + BASE64URL[BASE64URL.indexOf(token.at(-1)!) ^ 1]

/** If (r, s) is an ECDSA signature, so is (r, n - s). */
function withOtherS(token: string) {
  const [header, payload, signature] = token.split('.')
  const hex = Buffer.from(signature, 'base64url').toString('hex')
  const s = (P256_ORDER - BigInt(`0x${hex.slice(64)}`)).toString(16).padStart(64, '0')
  return `${header}.${payload}.${Buffer.from(hex.slice(0, 64) + s, 'hex').toString('base64url')}`
}

/** @param place Where another process finds the same store. */
function suite(t, open: () => TokenStore, place?: object) {
  const app = (t, options = {}) => instance(t, { secret, store: open(), ...options })
  const pair = (t, options = {}) => Promise.all([app(t, options), app(t, options)])

  t.test('a login gives tokens for 15 minutes and 7 days', async (t) => {
    stopClock(t)
    const { access_token, refresh_token, expires_in } = await (await app(t)).issueTokens({})
    const lifetimes = [access_token, refresh_token].map((token) => decodeJwt(token).exp! - decodeJwt(token).iat!)
    t.strictSame([expires_in, ...lifetimes], [900, 900, 604_800])
  })

  t.test('reuse revokes the family with its access tokens, and no other', async (t) => {
    const [a, b] = await pair(t)
    const other = await a.issueTokens({ sub: '7' })
    const first = await a.issueTokens({ sub: '7', role: 'admin' })
    const second = await b.refresh(first.refresh_token)
    const third = await a.refresh(second.refresh_token)
    t.has(await b.verify(third.access_token), { sub: '7', role: 'admin' })
    for (const { access_token } of [first, second, third]) t.equal(await a.enter(access_token), 'ok')
    t.equal(await b.renew(first.refresh_token), BAD_REFRESH)
    for (const { access_token } of [first, second, third]) t.equal(await a.enter(access_token), REVOKED)
    t.equal(await a.renew(third.refresh_token), REVOKED)
    t.strictSame([await a.enter(other.access_token), await a.renew(other.refresh_token)], ['ok', 'ok'])
  })

  t.test('a family that the store does not know cannot refresh', async (t) => {
    const [a, stranger] = [await app(t), await instance(t, { secret })]
    for (const rotate of [true, false])
      t.equal(await outcome(a.refresh((await stranger.issueTokens({})).refresh_token, { rotate })), BAD_REFRESH)
  })

  t.test('claims gives the new claims, and leaves the token unused if it throws', async (t) => {
    const a = await app(t)
    const { refresh_token } = await a.issueTokens({ sub: '7', role: 'admin' })
    await t.rejects(a.refresh(refresh_token, { claims: () => Promise.reject(new Error('No user')) }), /No user/)
    const next = await a.refresh(refresh_token, { claims: async (old) => ({ sub: old.sub, was: old.role }) })
    for (const { access_token } of [next, await a.refresh(next.refresh_token)]) {
      const { sub, was, role } = await a.verify(access_token)
      t.strictSame([sub, was, role], ['7', 'admin', undefined])
    }
  })

  t.test('rotate: false keeps one refresh token, but does not revive a spent one', async (t) => {
    const [a, b] = await pair(t)
    const { refresh_token } = await a.issueTokens({ sub: '7' })
    for (const each of [a, b, a]) {
      const next = await each.refresh(refresh_token, { rotate: false })
      t.strictSame([next.refresh_token, await b.enter(next.access_token)], [refresh_token, 'ok'])
    }
    t.equal(await a.renew(refresh_token), 'ok')
    t.equal(await outcome(b.refresh(refresh_token, { rotate: false })), BAD_REFRESH)
  })

  t.test('neither kind passes for the other', async (t) => {
    const a = await app(t)
    const { access_token, refresh_token } = await a.issueTokens({ sub: '7' })
    t.equal(await a.enter(refresh_token), '401 WRONG_TYPE')
    t.equal(await a.renew(access_token), '401 WRONG_TYPE')
    t.strictSame([await a.enter(access_token), await a.renew(refresh_token)], ['ok', 'ok'])
  })

  t.test('refreshSecret signs refresh tokens alone', async (t) => {
    const [a, plain] = [await app(t, { refreshSecret: `another: ${secret}` }), await app(t)]
    const { access_token, refresh_token } = await a.issueTokens({ sub: '7' })
    t.equal(await plain.enter(access_token), 'ok')
    t.equal(await plain.renew(refresh_token), BAD_REFRESH)
    t.equal(await a.renew((await plain.issueTokens({})).refresh_token), BAD_REFRESH)
    t.equal(await a.enter(refresh_token), '401 BAD_SIGNATURE')
    t.equal(await a.renew(access_token), BAD_REFRESH)
    const next = await a.refresh(refresh_token)
    await a.revoke(next.refresh_token)
    t.equal(await a.enter(next.access_token), REVOKED)
  })

  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  for (const [title, options, rewrite] of [
    ['spare bits', {}, withSpareBit],
    ['the other s of ES256', { secret: undefined, privateKey, algorithm: 'ES256' }, withOtherS],
  ] as const) {
    t.test(`a revocation holds under ${title}`, async (t) => {
      const [a, b] = await pair(t, options)
      for (const revoked of [0, 1]) {
        const token = await a.sign({ sub: '7' })
        const forms = [token, rewrite(token)]
        t.not(forms[1], token)
        t.strictSame(await Promise.all(forms.map(b.enter)), ['ok', 'ok'])
        await a.revoke(forms[revoked])
        t.strictSame(await Promise.all(forms.map(b.enter)), [REVOKED, REVOKED])
        for (const padded of [`${token}=`, `${token}==`]) t.match(await b.enter(padded), /^401 /)
      }
    })
  }

  t.test('revoking an access token ends it alone, and revoking a refresh token ends the login', async (t) => {
    const [a, b] = await pair(t)
    const first = await a.issueTokens({ sub: '7' })
    await a.revoke(first.access_token)
    const next = await b.refresh(first.refresh_token)
    t.strictSame([await b.enter(first.access_token), await b.enter(next.access_token)], [REVOKED, 'ok'])
    await a.revoke(next.refresh_token)
    t.strictSame([await b.enter(next.access_token), await b.renew(next.refresh_token)], [REVOKED, REVOKED])
  })

  t.test('a login in the same second as a logout works', async (t) => {
    // The clock stops a day ago.
    stopClock(t)
    const a = await app(t, { expiresIn: '2d', accessExpiresIn: '2d' })
    const old = [await a.sign({ sub: '7' }), (await a.issueTokens({ sub: '7' })).refresh_token]
    for (const token of old) await a.revoke(token)
    const next = await a.issueTokens({ sub: '7' })
    t.strictSame([await a.enter(old[0]), await a.renew(old[1])], [REVOKED, REVOKED])
    t.equal(await a.enter(await a.sign({ sub: '7' })), 'ok')
    t.strictSame([await a.enter(next.access_token), await a.renew(next.refresh_token)], ['ok', 'ok'])
  })

  t.test('of parallel uses of a refresh token, one succeeds', async (t) => {
    const apps = await pair(t)
    const { access_token, refresh_token } = await apps[0].issueTokens({ sub: '7' })
    const outcomes = await Promise.all(Array.from({ length: 20 }, (_, index) => apps[index % 2].renew(refresh_token)))
    t.strictSame(
      outcomes.filter((each) => !each.startsWith('401')),
      ['ok'],
    )
    t.equal(await apps[0].enter(access_token), REVOKED)
  })

  if (place === undefined) return
  t.test('of parallel uses in two processes, one succeeds', async (t) => {
    const [a, ...servers] = await Promise.all([app(t), launch(t, place), launch(t, place)])
    for (let round = 0; round < 10; round++) {
      const { refresh_token } = await a.issueTokens({ sub: '7' })
      const statuses = await Promise.all([...servers, ...servers].map(({ post }) => post('refresh', refresh_token)))
      t.strictSame(
        statuses.filter((status) => status !== 401),
        [200],
      )
    }
  })
}

function sweeping(t, store: TokenStore) {
  t.test('an entry is dropped once its token has expired, leeway included', async (t) => {
    const advance = stopClock(t)
    const keys: string[] = []
    const add = (key: string, expires: number) => (keys.push(key), store.add(key, expires))
    const a = await instance(t, { secret, store: { ...store, add }, leeway: 10, refreshExpiresIn: 1000 })
    await a.revoke(await a.sign({}, { expiresIn: 100 }))
    await a.revoke((await a.issueTokens({})).refresh_token)
    // The revoked token, the unused refresh token and the revoked family.
    for (const [seconds, ...kept] of [
      [109, true, true, true],
      [1, false, true, true],
      [899, false, true, true],
      [1, false, false, true],
      [60, false, false, false],
    ] as const) {
      advance(seconds)
      await store.sweep!()
      t.strictSame(await Promise.all(keys.map(async (key) => store.has(key))), kept)
    }
  })
}

/** The outcomes of all that needs the store. The first token is in the cache of verified tokens. */
async function prepareOutage(a) {
  const { access_token, refresh_token } = await a.issueTokens({ sub: '7' })
  await a.verify(access_token)
  const [unseen, doomed] = [await a.sign({}), await a.sign({})]
  const tryAll = () =>
    Promise.all([
      a.enter(access_token),
      a.enter(unseen),
      a.renew(refresh_token),
      outcome(a.revoke(doomed)),
      outcome(a.issueTokens({})),
    ])
  return async () => [...new Set(await tryAll())]
}

t.test('memory', async (t) => {
  const store = memoryStore()
  suite(t, () => store)
  sweeping(t, store)
})

t.test('files', async (t) => {
  const folder = temporaryFolder(t)
  suite(t, () => fileStore(folder), { folder })
  sweeping(t, fileStore(folder))

  t.test('the plugin sweeps by itself', async (t) => {
    const folder = temporaryFolder(t)
    await fileStore(folder).add('expired', 1)
    await instance(t, { secret, store: fileStore(folder) })
    for (let attempt = 0; attempt < 500 && readdirSync(folder).length > 1; attempt++) await sleep(20)
    t.strictSame(readdirSync(folder), ['format'])
  })

  t.test('a folder that has gone gives 503', async (t) => {
    const folder = join(temporaryFolder(t), 'tokens')
    const outcomes = await prepareOutage(await instance(t, { secret, store: fileStore(folder) }))
    rmSync(folder, { recursive: true })
    t.strictSame(await outcomes(), [UNAVAILABLE])
  })

  t.test('a remembered token meets every kind of revocation from elsewhere, and a lost folder, at once', async (t) => {
    const ends = {
      token: [REVOKED, (other, pair) => other.revoke(pair.access_token)],
      login: [REVOKED, (other, pair) => other.revoke(pair.refresh_token)],
      subject: [REVOKED, (other) => other.revokeSubject('ann')],
      folder: [UNAVAILABLE, (_, __, folder) => rmSync(folder, { recursive: true })],
      marker: [UNAVAILABLE, (_, __, folder) => rmSync(join(folder, 'format'))],
    } as const
    for (const [name, [expected, end]] of Object.entries(ends)) {
      const folder = join(temporaryFolder(t), 'tokens')
      const a = await instance(t, { secret, store: fileStore(folder) })
      const other = await instance(t, { secret, store: fileStore(folder) })
      const pair = await a.issueTokens({ sub: 'ann' })
      for (let count = 0; count < 3; count++) t.equal(await a.enter(pair.access_token), 'ok')
      await end(other, pair, folder)
      t.equal(await a.enter(pair.access_token), expected, name)
    }
  })

  t.test("an application's own `has` is asked, on a copy of the store or put into it later", async (t) => {
    const store = fileStore(temporaryFolder(t))
    const copy = { ...store }
    for (const given of [copy, store]) {
      const a = await instance(t, { secret, store: given })
      const token = await a.sign({})
      for (let count = 0; count < 3; count++) t.equal(await a.enter(token), 'ok')
      given.has = () => true
      t.equal(await a.enter(token), REVOKED)
    }
  })

  t.test('an acknowledged revocation survives SIGKILL', async (t) => {
    const folder = temporaryFolder(t)
    const signer = await instance(t, { secret })
    const [spared, ...tokens] = await Promise.all(Array.from({ length: 30 }, () => signer.sign({})))
    const server = await launch(t, { folder })
    const acknowledged: string[] = []
    await Promise.allSettled(
      tokens.map(async (token) => {
        if ((await server.post('revoke', token)) === 200 && acknowledged.push(token) === 5) await server.kill()
      }),
    )
    const a = await instance(t, { secret, store: fileStore(folder) })
    t.ok(acknowledged.length >= 5)
    t.strictSame([...new Set(await Promise.all(acknowledged.map(a.enter)))], [REVOKED])
    t.equal(await a.enter(spared), 'ok')
  })

  t.test('an unknown format is refused and left as it is', async (t) => {
    const folder = temporaryFolder(t)
    writeFileSync(join(folder, 'format'), 'fastify-flight tokens 2\n')
    await t.rejects(instance(t, { secret, store: fileStore(folder) }), { code: 'FLIGHT_JWT_BAD_STORE' })
    t.equal(readFileSync(join(folder, 'format'), 'utf8'), 'fastify-flight tokens 2\n')
  })

  // Folders like this one are in use, so the fixture must never be made anew.
  t.test('a folder of format 1 still opens', async (t) => {
    const { files, tokens } = JSON.parse(readFileSync(new URL('fixtures/store-v1.json', import.meta.url), 'utf8'))
    const folder = temporaryFolder(t)
    for (const [name, content] of Object.entries<string>(files)) writeFileSync(join(folder, name), content)
    const store = fileStore(folder)
    const a = await instance(t, { secret, store })
    await store.sweep!()
    t.strictSame(await Promise.all([tokens.valid, tokens.revoked, tokens.ofRevokedFamily].map(a.enter)), [
      'ok',
      REVOKED,
      REVOKED,
    ])
    t.has(await a.verify((await a.refresh(tokens.unused)).access_token), { sub: '7' })
    t.equal(await a.renew(tokens.spent), BAD_REFRESH)
  })
})

for (const title of Object.keys(redisSetups)) {
  t.test(title, needsRedis, async (t) => {
    const { redis, client } = await openRedis(t, title)
    const patient = redisStore(client, { timeout: 10 })
    suite(t, () => patient, { nodes: redis.nodes })

    t.test('Redis drops an entry when its token expires, leeway included', async (t) => {
      const prefix = `${randomUUID()}:`
      const store = redisStore(client, { prefix, timeout: 10 })
      const keys: string[] = []
      const add = (key: string, expires: number) => (keys.push(prefix + key), store.add(key, expires))
      const a = await instance(t, { secret, store: { ...store, add }, leeway: 1000, refreshExpiresIn: 3000 })
      await a.revoke(await a.sign({}, { expiresIn: 1000 }))
      await a.revoke((await a.issueTokens({})).refresh_token)
      t.strictSame(await Promise.all(keys.map(async (key) => Math.round((await client.ttl(key)) / 1000))), [2, 4, 4])
    })

    for (const outage of ['whileHanging', 'whileDown'] as const) {
      t.test(`${outage}: everything gets a 503, and nothing is forgotten`, async (t) => {
        const store = { ...patient }
        const a = await instance(t, { secret, store })
        const outcomes = await prepareOutage(a)
        const revoked = await a.sign({})
        await a.revoke(revoked)
        Object.assign(store, redisStore(client, { timeout: 0.1 }))
        await redis[outage](async () => t.strictSame(await outcomes(), [UNAVAILABLE]))
        Object.assign(store, patient)
        let answer = UNAVAILABLE
        for (let attempt = 0; attempt < 300 && answer === UNAVAILABLE; attempt++)
          answer = await sleep(50).then(() => a.enter(revoked))
        t.equal(answer, REVOKED)
      })
    }
  })
}
