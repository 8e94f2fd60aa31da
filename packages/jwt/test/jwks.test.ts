import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { SignJWT } from 'jose'
import t from 'tap'
import { gate, stopClock } from '../../session/test/support/store-app.ts'
import { instance, outcome } from './support/store-app.ts'

const BAD_SIGNATURE = '401 BAD_SIGNATURE'
const UNAVAILABLE = '503 UNAVAILABLE'

function keyNamed(kid: string) {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  return {
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    sign: (named = kid) => new SignJWT({ sub: '7' }).setProtectedHeader({ alg: 'ES256', kid: named }).sign(privateKey),
  }
}
const [first, second] = [keyNamed('first'), keyNamed('second')]

/** An application, and the issuer whose keys it fetches. The clock moves only by `advance`. */
async function setUp(t, options = {}) {
  const issuer = { keys: [first.jwk], fetches: 0, fault: undefined as ((response) => unknown) | undefined }
  const server = createServer((_request, response) => {
    issuer.fetches++
    if (issuer.fault) issuer.fault(response)
    else response.end(JSON.stringify({ keys: issuer.keys }))
  })
  const up = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening')
  function down() {
    server.close().closeAllConnections()
    return once(server, 'close')
  }
  await up(0)
  t.teardown(down)
  const { port } = server.address() as AddressInfo
  const app = await instance(t, { jwks: `http://127.0.0.1:${port}/`, algorithm: 'ES256', jwksTimeout: 30, ...options })

  /** The outcomes of tokens with made-up ids, one after another. */
  async function strangers() {
    const outcomes = new Set<string>()
    for (let index = 0; index < 10; index++) outcomes.add(await app.enter(await second.sign(randomUUID())))
    return [...outcomes]
  }
  return { ...app, issuer, strangers, down, up: () => up(port), advance: stopClock(t) }
}

t.test('the set is fetched once, and again after ten minutes', async (t) => {
  const { enter, issuer, advance } = await setUp(t)
  const tokens = await Promise.all(Array.from({ length: 20 }, () => first.sign()))
  t.strictSame([...new Set(await Promise.all(tokens.map(enter)))], ['ok'])
  advance(599)
  t.strictSame([await enter(await first.sign()), issuer.fetches], ['ok', 1])
  advance(1)
  t.strictSame([await enter(tokens[0]), issuer.fetches], ['ok', 2])
})

t.test('a new key is fetched with its first token', async (t) => {
  const { enter, issuer } = await setUp(t)
  t.equal(await enter(await first.sign()), 'ok')
  issuer.keys.push(second.jwk)
  const tokens = await Promise.all([second.sign(), second.sign(), first.sign()])
  t.strictSame(await Promise.all(tokens.map(enter)), ['ok', 'ok', 'ok'])
  t.strictSame([await enter(await second.sign('first')), issuer.fetches], [BAD_SIGNATURE, 2])
})

t.test('unknown ids cause one fetch in each cooldown, also while the server fails', async (t) => {
  const { enter, issuer, advance, strangers } = await setUp(t)
  await enter(await first.sign())
  t.strictSame([await strangers(), issuer.fetches], [[BAD_SIGNATURE], 2])
  advance(9)
  t.strictSame([await strangers(), issuer.fetches], [[BAD_SIGNATURE], 2])
  issuer.fault = (response) => response.writeHead(500).end()
  advance(1)
  t.strictSame([await strangers(), issuer.fetches], [[UNAVAILABLE], 3])
  advance(9)
  t.strictSame([await strangers(), issuer.fetches], [[UNAVAILABLE], 3])
  t.equal(await enter(await first.sign()), 'ok')
  Object.assign(issuer, { fault: undefined, keys: [second.jwk] })
  advance(1)
  t.strictSame([await enter(await second.sign()), issuer.fetches], ['ok', 4])
})

t.test('a cached token does not outlive its key', async (t) => {
  for (const noticed of ['by age', 'by a new id', 'replaced under its id']) {
    t.test(noticed, async (t) => {
      const { enter, issuer, advance } = await setUp(t)
      const token = await first.sign()
      t.strictSame([await enter(token), await enter(token)], ['ok', 'ok'])
      issuer.keys = [{ ...second.jwk, kid: noticed === 'replaced under its id' ? 'first' : 'second' }]
      if (noticed === 'by a new id') t.equal(await enter(await second.sign()), 'ok')
      else advance(600)
      t.strictSame([await enter(token), await enter(token)], [BAD_SIGNATURE, BAD_SIGNATURE])
    })
  }
})

for (const [title, fault] of Object.entries({
  'an error': (response) => response.writeHead(500).end(JSON.stringify({ keys: [first.jwk] })),
  'a redirect': (response) => response.writeHead(302, { location: '/' }).end(),
  'a page': (response) => response.end('<html></html>'),
  'other JSON': (response) => response.end('{}'),
})) {
  t.test(`${title} gives 503, and one fetch a second`, async (t) => {
    const { enter, issuer, advance, strangers } = await setUp(t)
    const token = await first.sign()
    issuer.fault = fault
    t.strictSame([await enter(token), await strangers(), issuer.fetches], [UNAVAILABLE, [UNAVAILABLE], 1])
    issuer.fault = undefined
    advance(1)
    t.strictSame([await enter(token), issuer.fetches], ['ok', 2])
  })
}

for (const [title, fault] of Object.entries({
  'before its headers': () => {},
  'within its body': (response) => response.write('{"keys":'),
})) {
  t.test(`a server that hangs ${title} gives 503`, async (t) => {
    const { enter, issuer } = await setUp(t, { jwksTimeout: 0.1 })
    issuer.fault = fault
    t.equal(await enter(await first.sign()), UNAVAILABLE)
  })
}

t.test('a fetch that hangs does not hold up tokens of known keys', async (t) => {
  const { enter, issuer } = await setUp(t)
  await enter(await first.sign())
  const { reached, wait, open } = gate()
  issuer.fault = (response) => wait().then(() => response.end(JSON.stringify({ keys: [second.jwk] })))
  const waiting = enter(await second.sign())
  await reached
  t.equal(await enter(await first.sign()), 'ok')
  open()
  t.equal(await waiting, 'ok')
})

t.test('while the server is down, the set serves until it is stale, and then a cached token gets 503', async (t) => {
  const { enter, advance, down, up } = await setUp(t)
  const token = await first.sign()
  await enter(token)
  await down()
  t.strictSame([await enter(token), await enter(await first.sign())], ['ok', 'ok'])
  advance(600)
  t.equal(await enter(token), UNAVAILABLE)
  await up()
  advance(1)
  t.equal(await enter(token), 'ok')
})

t.test('a set given as an object verifies with its signing keys, and cannot sign', async (t) => {
  const keys = [{ kty: 'EC', kid: 'broken' }, { ...second.jwk, use: 'enc' }, first.jwk]
  const app = await instance(t, { jwks: { keys }, algorithm: 'ES256' })
  t.equal(await app.enter(await first.sign()), 'ok')
  t.equal(await app.enter(await second.sign()), BAD_SIGNATURE)
  t.equal(await outcome(app.sign({})), '500 CANNOT_SIGN')
  await t.rejects(instance(t, { jwks: { keys }, algorithm: 'RS256' }), { code: 'FLIGHT_JWT_BAD_KEY' })
})
