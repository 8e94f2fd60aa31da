import { createHmac, generateKeyPairSync, randomUUID, subtle } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import jwt, { fileStore, memoryStore } from '@fastify-flight/jwt'
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose'
import jsonwebtoken from 'jsonwebtoken'
import t from 'tap'
import { server, warnings } from '../../core/test/support/app.js'
import { seeded } from '../../core/test/support/random.js'
import { instance, outcome } from './support/store-app.ts'
import { foreign, holdClock, issuerKey, now, secret } from './support/tokens.ts'

const INVALID = '401 INVALID'
const [ec, rsa] = [issuerKey('ec'), issuerKey('rsa', 'RS256')]

/** The outcome, which must be the same when the token is new and when it is remembered. */
async function judge(app, token, options?) {
  const outcomes = new Set<string>()
  for (let round = 0; round < 3; round++) outcomes.add(await outcome(app.verify(token, options)))
  return [...outcomes].join(' then ')
}

t.test('strict refuses what was made for something else, and the default does not', async (t) => {
  const [strict, lax] = [await instance(t, { secret, strict: true }), await instance(t, { secret })]
  for (const typ of [undefined, 'JWT', 'jwt', 'at+jwt', 'application/AT+JWT'])
    t.equal(await judge(strict, foreign({}, { typ })), 'ok')
  const claims = [
    { exp: undefined },
    { aud: 'reset' },
    { aud: [] },
    { cnf: { jkt: 'a' } },
    { cnf: { 'x5t#S256': 'a' } },
  ]
  const types = ['logout+jwt', 'dpop+jwt', 'secevent+jwt', 'text/jwt', '', 7, null]
  for (const token of [...claims.map((each) => foreign(each)), ...types.map((typ) => foreign({}, { typ }))])
    t.strictSame([await judge(strict, token), await judge(lax, token)], [INVALID, 'ok'])
  const { refresh_token } = await strict.issueTokens({})
  t.strictSame([await strict.enter(refresh_token), await strict.renew(refresh_token)], ['401 WRONG_TYPE', 'ok'])
})

t.test('the options of verify hold for that call alone', async (t) => {
  const app = await instance(t, { secret, strict: true, audience: 'api', issuer: 'us' })
  const login = await app.sign({})
  for (const options of [{ audience: 'reset' }, { issuer: 'them' }, { typ: 'reset+jwt' }]) {
    const token = await app.sign({}, options)
    t.strictSame([await judge(app, token, options), await judge(app, token)], ['ok', INVALID])
    t.strictSame([await judge(app, login), await judge(app, login, options)], ['ok', INVALID])
  }
  t.equal(await judge(app, await app.sign({}, { typ: 'a+jwt' }), { typ: 'application/A+JWT' }), 'ok')
})

t.test('an iat may have a fraction, and without leeway be five seconds ahead', async (t) => {
  const advance = holdClock(t)
  advance(1.5 - (Date.now() % 1000) / 1000)
  const [usual, exact] = [await instance(t, { secret }), await instance(t, { secret, leeway: 0 })]
  for (const [ahead, ...expected] of [
    [0.4, 'ok', 'ok'],
    [2, 'ok', INVALID],
    [5.4, 'ok', INVALID],
    [6, INVALID, INVALID],
  ] as const) {
    for (const token of [foreign({ iat: now() + ahead }), foreign({ iat: now() + ahead }, { cty: 'for jose' })])
      t.strictSame([await judge(usual, token), await judge(exact, token)], expected)
  }
})

t.test('a token with 200 group ids passes', async (t) => {
  const app = await instance(t, { secret })
  t.equal(await app.enter(await app.sign({ groups: Array.from({ length: 200 }, () => randomUUID()) })), 'ok')
})

t.test('no call drops an argument, or takes a promise for claims', async (t) => {
  const app: any = await instance(t, { secret })
  const { access_token, refresh_token } = await app.issueTokens({})
  const later = Promise.resolve({ sub: 'ann' })
  for (const claims of [later, { sub: later }, { roles: new Set(['a']) }, new Map([['sub', 'ann']])]) {
    t.equal(await outcome(app.sign(claims)), '500 BAD_CLAIMS')
    t.equal(await outcome(app.issueTokens(claims)), '500 BAD_CLAIMS')
  }
  for (const [name, first] of Object.entries({
    sign: {},
    issueTokens: {},
    verify: access_token,
    refresh: refresh_token,
  })) {
    for (const options of [{ maxAge: 1 }, later, 'text', () => {}])
      t.equal(await outcome(app[name](first, options)), '500 BAD_OPTION', name)
    t.equal(await outcome(app[name](first, {}, () => {})), '500 BAD_CALL', name)
  }
  for (const [name, ...args] of [
    ['revoke', access_token, {}],
    ['revokeSubject', 'ann', {}],
    ['jwks', {}],
    ...[undefined, '', { sub: 'ann' }, later, Number.NaN].map((sub) => ['revokeSubject', sub]),
  ])
    t.equal(await outcome(app[name](...args)), '500 BAD_CALL', name)
  for (const call of [() => app.guard({}, {}), () => (fileStore as any)('a', {}), () => (memoryStore as any)({})])
    t.throws(call, { code: 'FLIGHT_JWT_BAD_CALL' })
})

t.test('the calls may be given to map, which adds an index and the list', async (t) => {
  const app: any = await instance(t, { secret })
  const logins: any[] = await Promise.all([{ sub: 'a' }, { sub: 'b' }].map(app.issueTokens))
  const tokens = logins.map(({ access_token }) => access_token)
  t.has(await Promise.all(tokens.map(app.verify)), [{ sub: 'a' }, { sub: 'b' }])
  await Promise.all(tokens.map(app.revoke))
  t.strictSame(await Promise.all(tokens.map(app.enter)), ['401 REVOKED', '401 REVOKED'])
})

t.test('under a list of algorithms, each key serves those of its kind', async (t) => {
  const algorithm = ['HS256', 'ES256', 'RS256', 'PS256']
  const pem = rsa.publicKey.export({ format: 'pem', type: 'spki' }).toString()
  for (const keys of [{ publicKey: [ec.jwk, rsa.jwk] }, { jwks: { keys: [ec.jwk, rsa.jwk] } }]) {
    const app = await instance(t, { ...keys, algorithm })
    for (const token of [await ec.sign({}), await rsa.sign({}), await rsa.sign({}, { alg: 'PS256', kid: undefined })])
      t.equal(await app.enter(token), 'ok')
    t.equal(await app.enter(await ec.sign({}, { kid: 'rsa' })), '401 BAD_SIGNATURE')
    t.equal(await app.enter(await rsa.sign({}, { alg: 'RS384' })), INVALID)
    t.equal(await app.enter(foreign({}, { kid: 'rsa' }, pem)), INVALID)
  }
  const pinned = await instance(t, { jwks: { keys: [{ ...rsa.jwk, alg: 'RS256' }] }, algorithm })
  t.equal(await pinned.enter(await rsa.sign({}, { alg: 'PS256' })), INVALID)

  const signer = await instance(t, { privateKey: [rsa.privateKey, ec.privateKey], algorithm })
  t.equal(decodeProtectedHeader(await signer.sign({})).alg, 'RS256')
  const short = await instance(t, { secret, algorithm: ['HS512', 'HS256'] })
  t.equal(await short.enter(jsonwebtoken.sign({}, secret, { algorithm: 'HS512' })), INVALID)
  await t.rejects(instance(t, { publicKey: pem, algorithm: ['ES256', 'EdDSA'] }), { code: 'FLIGHT_JWT_BAD_KEY' })
  for (const algorithm of [[], ['HS256', 'none']])
    await t.rejects(instance(t, { secret, algorithm }), { code: 'FLIGHT_JWT_BAD_OPTION' })
})

t.test('a JWK keeps its kid as JSON text, however the file was saved', async (t) => {
  const jwk = { ...generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' }), kid: 'spring' }
  const text = JSON.stringify(jwk, null, 2)
  for (const privateKey of [text, `\uFEFF${text.replaceAll('\n', '\r\n')}`, Buffer.from(`\uFEFF${text}`, 'utf16le')]) {
    for (const algorithm of ['EdDSA', 'Ed25519']) {
      const app = await instance(t, { privateKey, algorithm })
      const { protectedHeader } = await jwtVerify(await app.sign({}), createLocalJWKSet(await app.jwks()))
      t.strictSame(protectedHeader, { alg: algorithm, typ: 'JWT', kid: 'spring' })
    }
  }
})

t.test('jwks() has the public halves and nothing else', async (t) => {
  const privateKey = { kid: 'ec', key: ec.privateKey }
  const app = await instance(t, {
    privateKey,
    publicKey: [ec.publicKey, rsa.jwk],
    algorithm: ['ES256', 'RS256', 'PS256'],
  })
  const keys = [
    { ...ec.jwk, alg: 'ES256', use: 'sig' },
    { ...rsa.jwk, use: 'sig' },
  ]
  t.strictSame(await app.jwks(), { keys })
  t.strictSame(await (await instance(t, { secret })).jwks(), { keys: [] })
})

t.test('a refresh token is no access token at a service that has the public key', async (t) => {
  const app = await instance(t, { privateKey: ec.privateKey, algorithm: 'ES256', audience: 'api', strict: true })
  const peer = await instance(t, { jwks: await app.jwks(), algorithm: 'ES256', audience: 'api' })
  const first = await app.issueTokens({ sub: 'ann' })
  for (const { access_token, refresh_token } of [first, await app.refresh(first.refresh_token)]) {
    t.has((await jwtVerify(access_token, ec.publicKey)).payload, { sub: 'ann' })
    await t.rejects(jwtVerify(refresh_token, ec.publicKey), { claim: 'nbf' })
    t.throws(() => jsonwebtoken.verify(refresh_token, ec.publicKey), { name: 'NotBeforeError' })
    t.strictSame([await peer.enter(access_token), await peer.enter(refresh_token)], ['ok', '401 WRONG_TYPE'])
  }
})

t.test('keys from outside draw a warning, unless there is an audience or strict', async (t) => {
  const outside = [{ jwks: { keys: [ec.jwk] } }, { jwks: 'http://127.0.0.1/keys' }, { publicKey: ec.jwk }]
  async function count(options) {
    const app = server(t)
    await app.register(jwt, { algorithm: 'ES256', ...options })
    return warnings(app).length
  }
  for (const keys of outside)
    t.strictSame(await Promise.all([keys, { ...keys, audience: 'a' }, { ...keys, strict: true }].map(count)), [1, 0, 0])
  t.equal(await count({ privateKey: ec.privateKey }), 0)
})

for (const [alg, leeway] of [
  ['HS256', 0],
  ['HS384', 30],
  ['HS512', 0],
] as const) {
  t.test(`${alg}: the quick path and jose agree on every mutated token`, async (t) => {
    holdClock(t)
    const random = seeded(8725 + Number(alg.slice(2)))
    const key = secret.repeat(2)
    const app = await instance(t, { secret: key, algorithm: alg, leeway, cache: false })
    const joseCalls = t.capture(subtle, 'verify', subtle.verify.bind(subtle))
    const letters = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_'.split('')
    const sometimes = (value, change) => (random.chance(0.12) ? change(value) : value)

    const time = () => random.pick([-leeway - 1, -leeway, -leeway + 0.5, 0, leeway, leeway + 0.5, leeway + 1]) + now()
    const odd = () => random.pick([null, '1', true, [], {}, 0, -1, 1e300, String(now())])
    const claims = () => ({
      sub: random.pick(['a', 'ab', 'abc', 'Zoë 🛫', '\uFFFD', '\uD800']),
      ...(random.chance(0.5) && { [random.pick(['exp', 'nbf', 'iat'])]: sometimes(time(), odd) }),
    })
    const extras = [
      { crit: ['x'], x: 1 },
      { crit: ['b64'], b64: false },
      { b64: false },
      { cty: 'x' },
      { typ: 7 },
      { kid: 7 },
    ]
    const header = () =>
      sometimes({ alg, typ: 'JWT', ...(random.chance(0.3) && { kid: 'a' }) }, (plain) => ({
        ...plain,
        ...random.pick([
          ...extras,
          ...['none', 'HS256', 'HS512', 'RS256', alg.toLowerCase(), [alg]].map((alg) => ({ alg })),
        ]),
      }))
    const rewrite = (json: string) =>
      random.pick([
        `\uFEFF${json}`,
        ` ${json}\r\n`,
        `[${json}]`,
        `${json}x`,
        'null',
        json.replace('{', '{"alg":"none","exp":1,'),
        json.replace('}', ',"alg":"none","exp":1e999}'),
        json.replace('{', '{"__proto__":{"exp":1},'),
        Buffer.from(json.replace(/[aJ]([^l])/, '\xFF$1'), 'latin1'),
        Buffer.from(json, 'utf16le'),
      ])
    function damage(text: string) {
      const at = random.pick([text.length - 1, text.length, random.int(text.length)])
      const put = random.pick([random.pick(letters), random.pick(letters), '', '=', '+', '.', ' '])
      return text.slice(0, at) + put + text.slice(at + random.int(2))
    }
    const part = (value) =>
      sometimes(Buffer.from(sometimes(JSON.stringify(value), rewrite)).toString('base64url'), damage)

    const counts = { quick: 0, slow: 0, refused: 0 }
    const disagreements: string[] = []
    for (let round = 0; round < 1500; round++) {
      const text = `${part(header())}.${part(claims())}`
      const hash = sometimes(`sha${alg.slice(2)}`, () => random.pick(['sha256', 'sha512']))
      const signature = createHmac(hash, sometimes(key, damage)).update(text).digest('base64url')
      const token = sometimes(`${text}.${sometimes(signature, damage)}`, damage)

      joseCalls()
      const ours = await app.verify(token).catch((error) => error.statusCode)
      counts[ours === 401 ? 'refused' : joseCalls().length === 0 ? 'quick' : 'slow']++
      const theirs = await jwtVerify(token, Buffer.from(key), { algorithms: [alg], clockTolerance: leeway }).then(
        // The plugin adds two rules to jose's: no padding or spaces, and no iat in the future.
        ({ payload }) => (/[= ]/.test(token) || Math.floor(payload.iat ?? 0) > now() + leeway ? 401 : payload),
        () => 401,
      )
      if (!isDeepStrictEqual(ours, theirs)) disagreements.push(token)
    }
    t.strictSame(disagreements, [])
    t.ok(counts.quick > 200 && counts.slow > 30 && counts.refused > 200, JSON.stringify(counts))
  })
}
