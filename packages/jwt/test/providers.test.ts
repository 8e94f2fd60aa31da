import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { compileFunction } from 'node:vm'
import jwt from '@fastify-flight/jwt'
import { SignJWT } from 'jose'
import t from 'tap'
import { server, warnings } from '../../core/test/support/app.js'
import { until } from '../../core/test/support/wire.js'
import { certificate, DISCOVERY, providerKey, PROVIDERS } from './support/providers.ts'
import { instance } from './support/store-app.ts'
import { bearer, foreign, holdClock, issuerKey, now, secret } from './support/tokens.ts'

const INVALID = '401 INVALID'
const UNAVAILABLE = '503 UNAVAILABLE'
const [ec, rsa] = [issuerKey('ec'), issuerKey('rsa', 'RS256')]

async function listen(t, handle): Promise<string> {
  const http = createServer(handle)
  await once(http.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => http.close().closeAllConnections())
  return `http://127.0.0.1:${(http.address() as AddressInfo).port}`
}

/** Answers fetches from `documents`, by URL, so that nothing leaves the process. */
function mockFetch(t, documents: Record<string, unknown>) {
  t.capture(globalThis, 'fetch', async (url) =>
    String(url) in documents ? Response.json(documents[String(url)]) : new Response(null, { status: 404 }),
  )
}

t.test('a real oidc-provider, through discovery and a key rotation', async (t) => {
  // It warns of its development defaults, and of Node.js 20.
  t.capture(console, 'warn')
  t.capture(console, 'info')
  const { default: Provider } = await import('oidc-provider')
  let callback
  const issuerUrl = await listen(t, (request, response) => callback(request, response))
  function restartWith(...keys) {
    callback = new Provider(issuerUrl, {
      jwks: { keys: keys.map(({ privateKey, jwk }) => ({ ...privateKey.export({ format: 'jwk' }), kid: jwk.kid })) },
      clients: [
        {
          client_id: 'shop',
          client_secret: secret,
          grant_types: ['client_credentials'],
          redirect_uris: [],
          response_types: [],
        },
      ],
      features: {
        clientCredentials: { enabled: true },
        resourceIndicators: {
          getResourceServerInfo: (_, audience) => ({ audience, scope: 'read write', accessTokenFormat: 'jwt' }),
        },
      },
    }).callback()
  }
  async function tokenFor(resource: string, scope = 'read'): Promise<string> {
    const response = await fetch(`${issuerUrl}/token`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`shop:${encodeURIComponent(secret)}`)}` },
      body: new URLSearchParams({ grant_type: 'client_credentials', resource, scope }),
    })
    return ((await response.json()) as any).access_token
  }

  const app = server(t)
  await app.register(jwt, { issuerUrl, audience: 'urn:orders' })
  app.get('/', { onRequest: app.jwt.guard({ scopes: 'read' }) }, (request) => request.user.client_id)
  const status = async (token: string) => (await app.inject({ url: '/', headers: bearer(token) })).statusCode
  const advance = holdClock(t)

  restartWith(rsa)
  const old = await tokenFor('urn:orders')
  t.equal((await app.inject({ url: '/', headers: bearer(old) })).body, 'shop')
  t.equal(await status(await tokenFor('urn:billing')), 401)
  t.equal(await status(await tokenFor('urn:orders', 'write')), 403)

  const next = issuerKey('next', 'RS256')
  advance(300)
  restartWith(next, rsa)
  const fresh = await tokenFor('urn:orders')
  t.match(Buffer.from(fresh.split('.')[0]!, 'base64url').toString(), '"kid":"next"')
  t.strictSame([await status(fresh), await status(old)], [200, 200])

  restartWith(next)
  advance(600)
  t.strictSame([await status(await tokenFor('urn:orders')), await status(await tokenFor('urn:orders'))], [200, 200])
  await t.rejects(app.jwt.verify(old), { code: 'FLIGHT_JWT_BAD_SIGNATURE' })
})

/** An issuer on loopback. A document is JSON, or a function that answers by itself. */
async function mockIssuer(t, options = {}) {
  const documents: Record<string, any> = { '/keys': { keys: [ec.jwk, rsa.jwk] } }
  const asked: string[] = []
  const iss = await listen(t, ({ url }, response) => {
    asked.push(url)
    const document = documents[url]
    if (typeof document === 'function') document(response)
    else response.end(JSON.stringify(document))
  })
  const metadata = {
    issuer: iss,
    jwks_uri: `${iss}/keys`,
    id_token_signing_alg_values_supported: ['HS256', 'none', 'ES256'],
  }
  documents[DISCOVERY] = metadata
  const start = (more = {}) => instance(t, { issuerUrl: iss, audience: 'api', jwksTimeout: 30, ...options, ...more })
  return { iss, documents, metadata, asked, start, claims: { iss, aud: 'api' } }
}

t.test("discovery is strict, and takes the issuer's name and asymmetric algorithms", async (t) => {
  const { iss, claims, start, asked, documents } = await mockIssuer(t)
  documents['/keys'].keys.push({ kty: 'oct', k: Buffer.from(secret).toString('base64url') })
  const app = await start({ issuerUrl: new URL(iss) })
  t.strictSame(asked, [])
  t.equal(await app.enter(await ec.sign(claims)), 'ok')
  for (const change of [{ iss: `${iss}/` }, { iss: undefined }, { aud: 'web' }, { exp: undefined }, { cnf: {} }])
    t.equal(await app.enter(await ec.sign({ ...claims, ...change })), INVALID)
  for (const token of [await ec.sign(claims, { typ: 'logout+jwt' }), await rsa.sign(claims), foreign(claims)])
    t.equal(await app.enter(token), INVALID)
  t.strictSame(asked, [DISCOVERY, '/keys'])

  const chosen = await start({ algorithm: ['RS256', 'HS256'] })
  const tokens = [await rsa.sign(claims), await ec.sign(claims), foreign(claims)]
  t.strictSame(await Promise.all(tokens.map(chosen.enter)), ['ok', INVALID, INVALID])
})

t.test('an issuer that is reached at an internal address', async (t) => {
  const { claims, start, metadata } = await mockIssuer(t)
  const iss = (metadata.issuer = 'https://login.example.com')
  const app = await start({ issuer: iss })
  t.strictSame(
    [await app.enter(await ec.sign({ ...claims, iss })), await app.enter(await ec.sign(claims))],
    ['ok', INVALID],
  )
})

t.test('bad options for discovery fail at start-up', async (t) => {
  const { iss, start } = await mockIssuer(t)
  const urls = ['login.example.com', iss + DISCOVERY, `${iss}?a=b`, `${iss}\n`].map((issuerUrl) => ({ issuerUrl }))
  for (const options of [{ audience: undefined }, { secret }, { jwks: iss }, { algorithm: 'HS256' }, ...urls])
    await t.rejects(start(options), { code: 'FLIGHT_JWT_BAD_OPTION' })
})

t.test('a bad document gives a 503 that names the cause', async (t) => {
  const { claims, start, documents, metadata } = await mockIssuer(t)
  const token = await ec.sign(claims)
  for (const [path, document, message] of [
    [DISCOVERY, { ...metadata, issuer: 'https://other.example.com' }, /its issuer is "https:\/\/other/],
    [DISCOVERY, null, /no "issuer"/],
    [DISCOVERY, { ...metadata, jwks_uri: 7 }, /no URL as "jwks_uri"/],
    [DISCOVERY, { ...metadata, id_token_signing_alg_values_supported: ['HS256'] }, /no asymmetric algorithm/],
    [DISCOVERY, (response) => response.writeHead(404).end(), /discovery document.*HTTP 404/],
    ['/keys', { something: 'else' }, /key set.*neither "keys" nor certificates/],
    ['/keys', (response) => response.end('<html>'), /not JSON/],
    ['/keys', { keys: [ec.jwk], pad: 'x'.repeat(2 ** 20) }, /over 1 MiB/],
  ] as const) {
    Object.assign(documents, { [DISCOVERY]: metadata, [path]: document })
    await t.rejects((await start()).verify(token), { statusCode: 503, message })
  }
  for (const encoding of ['utf8', 'utf16le']) {
    documents['/keys'] = (response) => response.end(`\uFEFF${JSON.stringify({ keys: [null, ec.jwk] })}\r\n`, encoding)
    t.equal(await (await start()).enter(token), 'ok')
  }
})

t.test("an HTTPS issuer's keys are not fetched over HTTP", async (t) => {
  const [iss, keys] = ['https://login.example.com', 'http://login.example.com/keys']
  mockFetch(t, { [iss + DISCOVERY]: { issuer: iss, jwks_uri: keys }, [keys]: { keys: [ec.jwk] } })
  const app = await instance(t, { issuerUrl: iss, audience: 'api' })
  await t.rejects(app.verify(await ec.sign({ iss, aud: 'api' })), { message: /"jwks_uri" is not HTTPS/ })
})

t.test('a key whose key_ops leave out verify is ignored', async (t) => {
  const { claims, start, documents } = await mockIssuer(t)
  for (const [key_ops, expected] of [
    [['deriveKey'], '401 BAD_SIGNATURE'],
    [[], '401 BAD_SIGNATURE'],
    [['verify'], 'ok'],
  ]) {
    documents['/keys'] = { keys: [{ ...ec.jwk, key_ops }] }
    t.equal(await (await start()).enter(await ec.sign(claims)), expected)
  }
})

t.test('under jwksStale, known keys serve while the issuer is down, and no longer than that', async (t) => {
  const advance = holdClock(t)
  const { iss, claims, documents, asked } = await mockIssuer(t)
  const app = server(t)
  await app.register(jwt, { jwks: `${iss}/keys`, algorithm: 'ES256', audience: 'api', jwksStale: 100, jwksTimeout: 30 })
  const judge = (token) =>
    app.jwt.verify(token).then(
      () => 200,
      (error) => error.statusCode,
    )
  const token = await ec.sign(claims)
  t.equal(await judge(token), 200)

  documents['/keys'] = (response) => response.writeHead(500).end()
  advance(600)
  const stranger = await ec.sign(claims, { kid: 'new' })
  t.strictSame([await judge(token), await judge(await ec.sign(claims)), await judge(stranger)], [200, 200, 503])
  t.match(warnings(app), [/Old keys are in use.*HTTP 500/])
  t.equal(asked.length, 2)

  // The next try hangs, and holds nobody up.
  let hanging
  documents['/keys'] = (response) => (hanging = response)
  advance(99)
  t.equal(await judge(token), 200)
  await until(() => hanging)
  advance(1)
  const late = judge(token)
  hanging.writeHead(500).end()
  t.equal(await late, 503)

  documents['/keys'] = { keys: [ec.jwk] }
  advance(1)
  t.equal(await judge(token), 200)
  // While the issuer is up, a removed key gets no extra time.
  documents['/keys'] = { keys: [] }
  advance(600)
  t.equal(await judge(token), 401)
  t.match(warnings(app).at(-1), /no key that verifies ES256/)
})

t.test('without jwksStale, discovery that fails gives a 503 once the keys are old', async (t) => {
  const advance = holdClock(t)
  const { claims, start, documents } = await mockIssuer(t)
  const [app, token] = [await start(), await ec.sign(claims)]
  t.equal(await app.enter(token), 'ok')
  documents[DISCOVERY] = (response) => response.destroy()
  advance(600)
  t.equal(await app.enter(token), UNAVAILABLE)
})

const manual = readFileSync(new URL('../../../docs/jwt.md', import.meta.url), 'utf8')
for (const [name, { documents, claims, forbidden, header, send = bearer }] of Object.entries<any>(PROVIDERS)) {
  t.test(`the manual's recipe for ${name}, against a mock`, async (t) => {
    mockFetch(t, documents(claims.iss))
    const recipe = new RegExp(`### ${name}\\n[^]*?\`\`\`ts\\n([^]*?)\`\`\``).exec(manual)![1]
    const app = server(t)
    await compileFunction(`return (async () => {${recipe}})()`, ['app', 'jwt'])(app, jwt)
    async function status(change) {
      const token = await new SignJWT({ sub: 'ann', iat: now(), exp: now() + 60, ...claims, ...change })
        .setProtectedHeader({ alg: 'RS256', typ: 'JWT', kid: 'one', ...header })
        .sign(providerKey)
      return (await app.inject({ url: '/orders', headers: send(token) })).statusCode
    }
    t.equal(await status({}), 200)
    for (const change of [{ aud: 'another' }, { iss: 'another' }, { exp: undefined }])
      t.equal(await status(change), 401)
    for (const change of forbidden) t.equal(await status(change), 403)
    t.strictSame(warnings(app), [])
  })
}

t.test('a map of certificates may be given as an object', async (t) => {
  const app = await instance(t, { jwks: { one: certificate }, algorithm: 'RS256' })
  const sign = (kid) => new SignJWT({}).setProtectedHeader({ alg: 'RS256', kid }).sign(providerKey)
  t.strictSame([await app.enter(await sign('one')), await app.enter(await sign('two'))], ['ok', '401 BAD_SIGNATURE'])
})
