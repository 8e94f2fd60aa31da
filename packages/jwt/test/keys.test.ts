import { execFileSync } from 'node:child_process'
import { createSecretKey, generateKeyPairSync, sign, verify } from 'node:crypto'
import { join } from 'node:path'
import { inspect } from 'node:util'
import jwt from '@fastify-flight/jwt'
import jsonwebtoken from 'jsonwebtoken'
import t from 'tap'
import { server } from '../../core/test/support/app.js'

const secret = 'hush-'.repeat(13)
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 })
const ec = (namedCurve = 'P-256') => generateKeyPairSync('ec', { namedCurve })
const pem = (key, type) => key.export({ format: 'pem', type })
const decode = (token, part = 1) => JSON.parse(Buffer.from(token.split('.')[part], 'base64url').toString())
const BAD_SIGNATURE = { code: 'FLIGHT_JWT_BAD_SIGNATURE' }

async function start(t, options) {
  const app = server(t)
  await app.register(jwt, options)
  return app.jwt
}

t.test('tokens pass both ways with jsonwebtoken', async (t) => {
  for (const family of ['HS', 'RS', 'PS', 'ES']) {
    for (const bits of [256, 384, 512]) {
      const algorithm = `${family}${bits}`
      const pair = family === 'ES' ? ec(`P-${bits === 512 ? 521 : bits}`) : rsa
      const { privateKey, publicKey } = family === 'HS' ? { privateKey: secret, publicKey: secret } : pair
      const common = { algorithm, issuer: 'us', audience: 'api' }
      const ours = await start(t, { ...common, ...(family === 'HS' ? { secret } : pair) })
      const claims = { name: 'Zoë 🛫' }
      const token = await ours.sign(claims)
      t.has(await ours.verify(token), claims, algorithm)
      t.has(jsonwebtoken.verify(token, publicKey, { ...common, algorithms: [algorithm] }), claims)
      t.has(await ours.verify(jsonwebtoken.sign(claims, privateKey, common)), claims)
    }
  }
})

t.test('EdDSA tokens pass both ways with node:crypto', async (t) => {
  const pair = generateKeyPairSync('ed25519')
  const ours = await start(t, { ...pair, algorithm: 'EdDSA' })
  const [header, payload, signature] = (await ours.sign({})).split('.')
  t.ok(verify(null, Buffer.from(`${header}.${payload}`), pair.publicKey, Buffer.from(signature, 'base64url')))
  const text = `${header}.${Buffer.from('{"sub":"7"}').toString('base64url')}`
  const theirs = `${text}.${sign(null, Buffer.from(text), pair.privateKey).toString('base64url')}`
  t.same(await ours.verify(theirs), { sub: '7' })
})

const SPELLINGS = {
  plain: (text) => text,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  BOM: (text) => `\uFEFF${text}`,
  escapes: (text) => text.replaceAll('\n', '\\n'),
  'quoted CRLF escapes': (text) => JSON.stringify(text.replaceAll('\n', '\r\n')),
  'one line': (text) => text.replaceAll('\n', ' '),
  'Buffer with a BOM': (text) => Buffer.from(`\uFEFF${text}`),
  'UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
}

function formsOf(key, types) {
  const jwk = key.export({ format: 'jwk' })
  return Object.entries({ KeyObject: key, JWK: jwk, 'JWK text': JSON.stringify(jwk) }).concat(
    types.flatMap((type) => [
      [`${type} DER`, key.export({ format: 'der', type })],
      ...Object.entries(SPELLINGS).map(([name, spell]) => [`${type} ${name}`, spell(pem(key, type))]),
    ]),
  )
}

for (const [algorithm, pair, privates, publics] of [
  ['RS256', rsa, ['pkcs1', 'pkcs8'], ['pkcs1', 'spki']],
  ['ES256', ec(), ['sec1', 'pkcs8'], ['spki']],
] as const) {
  t.test(`${algorithm} keys in every form`, async (t) => {
    for (const [name, privateKey] of formsOf(pair.privateKey, privates)) {
      const ours = await start(t, { algorithm, privateKey })
      t.has(jsonwebtoken.verify(await ours.sign({ sub: '7' }), pair.publicKey), { sub: '7' }, `private ${name}`)
    }
    const token = jsonwebtoken.sign({ sub: '7' }, pair.privateKey, { algorithm })
    for (const [name, publicKey] of formsOf(pair.publicKey, publics))
      t.has(await (await start(t, { algorithm, publicKey })).verify(token), { sub: '7' }, `public ${name}`)
  })
}

t.test('a certificate alone verifies, and cannot sign', async (t) => {
  const file = join(t.testdir({ 'key.pem': pem(rsa.privateKey, 'pkcs8') }), 'key.pem')
  let certificate
  try {
    certificate = execFileSync('openssl', ['req', '-new', '-x509', '-subj', '/CN=test', '-key', file]).toString()
  } catch (error: any) {
    if (error.code !== 'ENOENT') throw error
    return t.plan(0, 'needs openssl')
  }
  const token = jsonwebtoken.sign({ sub: '7' }, rsa.privateKey, { algorithm: 'RS256' })
  for (const [name, spell] of Object.entries(SPELLINGS)) {
    const ours = await start(t, { algorithm: 'RS256', publicKey: spell(certificate) })
    t.has(await ours.verify(token), { sub: '7' }, name)
    await t.rejects(ours.sign({}), { code: 'FLIGHT_JWT_CANNOT_SIGN' })
  }
})

t.test('secrets in every form', async (t) => {
  const key = createSecretKey(Buffer.from(secret))
  for (const form of [Buffer.from(secret), new TextEncoder().encode(secret), key, key.export({ format: 'jwk' })])
    t.has(jsonwebtoken.verify(await (await start(t, { secret: form })).sign({ sub: '7' }), secret), { sub: '7' })
  for (const text of [` ${secret}\n`, `{${secret}}`, `0${secret}`])
    t.has(jsonwebtoken.verify(await (await start(t, { secret: text })).sign({ sub: '7' }), text), { sub: '7' })
})

for (const [algorithm, option, first, second] of [
  ['HS256', 'secret', secret, secret.toUpperCase()],
  ['ES256', 'privateKey', ec().privateKey, ec().privateKey],
] as const) {
  t.test(`${algorithm} keys rotate by kid`, async (t) => {
    const using = (...keys) => start(t, { algorithm, [option]: keys })
    const [old, next] = [
      { kid: 'old', key: first },
      { kid: 'new', key: second },
    ]
    const [before, during, after] = [await using(old), await using(next, old), await using(next)]
    const [early, late] = [await before.sign({ n: 1 }), await during.sign({ n: 2 })]
    t.same(decode(late, 0), { alg: algorithm, typ: 'JWT', kid: 'new' })
    t.has(await during.verify(early), { n: 1 })
    t.has(await after.verify(late), { n: 2 })
    t.has(await during.verify(jsonwebtoken.sign({ n: 3 }, first, { algorithm })), { n: 3 }, 'without a kid')
    await t.rejects(after.verify(early), BAD_SIGNATURE)
    for (const keyid of ['new', 'unknown'])
      await t.rejects(during.verify(jsonwebtoken.sign({}, first, { algorithm, keyid })), BAD_SIGNATURE)
  })
}

t.test('bad keys and options fail at start-up, without showing the key', async (t) => {
  const privateKey = pem(rsa.privateKey, 'pkcs8')
  const publicJwk = rsa.publicKey.export({ format: 'jwk' })
  const locked = (type) => rsa.privateKey.export({ format: 'pem', type, cipher: 'aes-128-cbc', passphrase: 'hush' })
  const algorithm = 'RS256'
  const cases = {
    BAD_KEY: {
      empty: { secret: '' },
      null: { secret: null },
      number: { secret: 7 },
      'empty list': { secret: [] },
      '31 bytes': { secret: secret.slice(0, 31) },
      'short for HS512': { secret: secret.slice(0, 63), algorithm: 'HS512' },
      'short refresh secret': { secret, refreshSecret: 'hush' },
      'numeric kid': { secret: { kid: 1, key: secret } },
      'secret for RS256': { secret, algorithm },
      'public PEM as a secret': { secret: pem(rsa.publicKey, 'spki') },
      'public JWK as a secret': { secret: publicJwk },
      'public JWK text as a secret': { secret: JSON.stringify(publicJwk) },
      'public DER as a secret': { secret: rsa.publicKey.export({ format: 'der', type: 'spki' }) },
      'private PEM as a secret': { secret: privateKey },
      'no algorithm': { privateKey },
      'public as private': { privateKey: rsa.publicKey, algorithm },
      'not a key': { privateKey: secret, algorithm },
      'cut short': { privateKey: privateKey.slice(0, 500), algorithm },
      'locked PKCS#8': { privateKey: locked('pkcs8'), algorithm },
      'locked PKCS#1': { privateKey: locked('pkcs1'), algorithm },
      '1024 bits': { ...generateKeyPairSync('rsa', { modulusLength: 1024 }), algorithm },
      'another curve': { ...ec('P-384'), algorithm: 'ES256' },
      'RSA for EdDSA': { privateKey, algorithm: 'EdDSA' },
      'no pair': { privateKey: ec().privateKey, publicKey: ec().publicKey, algorithm: 'ES256' },
    },
    BAD_OPTION: {
      'no key': {},
      'two sources': { secret, privateKey },
      misspelt: { secrte: secret },
      none: { secret, algorithm: 'none' },
      leeway: { secret, leeway: -1 },
      expiresIn: { secret, expiresIn: secret },
      issuer: { secret, issuer: '' },
      audience: { secret, audience: [] },
      store: { secret, store: {} },
      cache: { secret, cache: 1.5 },
    },
  }
  for (const [code, group] of Object.entries(cases)) {
    for (const [name, options] of Object.entries(group)) {
      const error = await start(t, options).catch((error) => error)
      t.equal(error.code, `FLIGHT_JWT_${code}`, name)
      t.notMatch(inspect(error), /hush|MII|[\w+]{60}/)
    }
  }
})

t.test('the options of one sign call leave the defaults in force', async (t) => {
  const ours = await start(t, { secret, issuer: ['us', 'them'], audience: 'api', expiresIn: '15m' })
  const claims = Object.freeze({ iat: 1000, jti: 'id' })
  const usual = { ...claims, exp: 1900, iss: 'us', aud: 'api' }
  for (const [options, change] of [
    [{ expiresIn: '2h' }, { exp: 8200 }],
    [{ expiresIn: '60' }, { exp: 1060 }],
    [{ expiresIn: undefined }, {}],
    [{ notBefore: 5 }, { nbf: 1005 }],
    [{ issuer: 'x' }, { iss: 'x' }],
    [{ audience: ['a', 'b'] }, { aud: ['a', 'b'] }],
    [{ subject: '7' }, { sub: '7' }],
  ]) {
    t.strictSame(decode(await ours.sign(claims, options)), { ...usual, ...change })
    t.strictSame(decode(await ours.sign(claims)), usual)
  }
})

t.test('sign adds iat, exp and jti, and refuses what it cannot sign', async (t) => {
  const ours = await start(t, { secret })
  const [first, second] = [decode(await ours.sign({})), decode(await ours.sign({}))]
  t.same(Object.keys(first), ['iat', 'exp', 'jti'])
  t.equal(first.exp - first.iat, 3600)
  t.not(first.jti, second.jti)
  t.equal(decode(await ours.sign({ exp: 0 })).exp, 0)
  const times = [{ exp: '1h' }, { exp: new Date() }, { exp: Number.NaN }]
  for (const claims of [null, 'text', [], { id: 1n }, { pad: 'x'.repeat(16_384) }, ...times])
    await t.rejects(ours.sign(claims), { code: 'FLIGHT_JWT_BAD_CLAIMS' })
  for (const options of [{ algorithm: 'none' }, { expiresIn: 'soon' }, null])
    await t.rejects(ours.sign({}, options), { code: 'FLIGHT_JWT_BAD_OPTION' })
})
