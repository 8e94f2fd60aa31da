import { createDecipheriv } from 'node:crypto'
import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import t from 'tap'
import { warnings } from '../../core/test/support/app.ts'
import { seeded } from '../../core/test/support/random.ts'
import { build, KEY } from './support/app.ts'

const fixtures = JSON.parse(readFileSync(new URL('fixtures/php-sessions.json', import.meta.url), 'utf8')).map(
  (fixture) => ({ ...fixture, bytes: Buffer.from(fixture.base64, 'base64') }),
)
const ID = 'abcdefghijklmnopqrstuv0123'

/** A server in Flight's format, with the means to play PHP's part in its folder. Text stands for bytes, as Latin-1. */
async function shared(t, options = {}) {
  const site = await build(t, { format: 'flight', encryptionKey: undefined, ...options })
  const path = (id = site.jar.flight_session) => join(site.savePath, `sess_${id}`)
  return {
    ...site,
    path,
    file: () => readFileSync(path(), 'latin1'),
    put: (bytes, id = ID) => {
      writeFileSync(path(id), bytes, 'latin1')
      site.jar.flight_session = id
    },
    age: (seconds, id?) => {
      const time = Date.now() / 1000 - seconds
      utimesSync(path(id), time, time)
    },
    /** The values themselves, which a response's JSON would change. */
    values: async () => {
      let all
      const { statusCode, body } = await site.visit((session) => void (all = session.getAll()))
      if (statusCode !== 200) throw new Error(body)
      return all
    },
    set: (key, value) => site.visit((session) => void session.set(key, value)),
  }
}

function plaintext(file, key) {
  if (key === null) return file
  const iv = Buffer.from(file.slice(1, 17), 'latin1')
  const decipher = createDecipheriv('aes-256-cbc', key.padEnd(32, '\0').slice(0, 32), iv)
  return file[0] + decipher.update(file.slice(17), 'base64', 'latin1') + decipher.final('latin1')
}

for (const { kind, id, key, bytes, data } of fixtures) {
  const [own, other] = 'JF'.includes(kind) ? ['json', 'php'] : ['php', 'json']
  const encryptionKey = key ?? undefined
  const name = `a file of kind ${kind}${key?.length < 32 ? ' with a short key' : ''}`

  t.test(`${name} is read, and written as PHP wrote it`, async (t) => {
    const { app, put, values, visit, file } = await shared(t, { encryptionKey, serialization: own })
    put(bytes, id)
    t.strictSame(await values(), data)
    const original = plaintext(bytes.toString('latin1'), key)
    await visit((session) => void session.clear())
    t.equal(plaintext(file(), key), kind + (own === 'json' ? '[]' : 'a:0:{}'))
    await visit((session) => Object.entries(data).forEach(([name, value]) => session.set(name, value)))
    t.equal(plaintext(file(), key), original)
    t.equal(/shorter than 32/.test(warnings(app).join()), key === 'short-key')
  })

  t.test(`${name} changes kind under the other serialization`, async (t) => {
    const { put, values, set, file } = await shared(t, { encryptionKey, serialization: other })
    put(bytes, id)
    await set('more', 1)
    t.equal(file()[0], { J: 'P', P: 'J', F: 'E', E: 'F' }[kind])
    t.strictSame(await values(), { ...data, more: 1 })
  })
}

t.test('keys are cut to 32 bytes and rotate, and only what they encrypted is read', async (t) => {
  const [json, encrypted, php] = fixtures
  const { put, values, set, file } = await shared(t, { encryptionKey: [KEY, `${encrypted.key} and more`] })
  for (const refused of [json, php, fixtures[4]]) {
    put(refused.bytes)
    t.strictSame(await values(), {})
  }
  put(encrypted.bytes)
  await set('more', 1)
  t.strictSame(JSON.parse(plaintext(file(), KEY).slice(1)), { ...encrypted.data, more: 1 })
})

t.test("an id of PHP's holds only if its file exists, and is never a path", async (t) => {
  const { put, values, set, jar, savePath } = await shared(t)
  for (const id of [ID, 'Ab,-'.repeat(8), 'a'.repeat(128)]) {
    put('J{"a":1}', id)
    await set('b', 2)
    t.strictSame([await values(), jar.flight_session], [{ a: 1, b: 2 }, id])
  }
  writeFileSync(join(savePath, '..', ID), 'J{"a":1}')
  for (const id of ['b'.repeat(26), `/../../${ID}`, `${ID}\0`, 'a'.repeat(256)]) {
    jar.flight_session = id
    await set('b', 2)
    t.strictSame(await values(), { b: 2 })
    t.match(jar.flight_session, /^[\da-f]{64}$/)
  }
})

t.test("the file's time is the time of last use, and there is no absolute timeout", async (t) => {
  const { put, values, age, path } = await shared(t, { idleTimeout: 1000, absoluteTimeout: 0.001 })
  put('J{"a":1}')
  age(900)
  t.strictSame(await values(), { a: 1 })
  t.ok(Date.now() - statSync(path()).mtimeMs < 60_000, 'a read puts the timeout off')
  age(1001)
  t.strictSame(await values(), {})
})

t.test('the CSRF token is shared with PHP', async (t) => {
  const { put, visit, file } = await shared(t)
  put('J{"csrf_token":"from-php"}')
  t.equal((await visit((session) => session.csrfToken())).result, 'from-php')
  put('J[]')
  const { result } = await visit((session) => session.csrfToken())
  t.equal(file(), `J{"csrf_token":"${result}"}`)
})

t.test("the sweep removes idle files of Flight's, and no others", async (t) => {
  const { app, put, age, files } = await shared(t)
  const garbage = [...fixtures.map(({ bytes }) => bytes), '', 'J[]']
  const foreign = ['user|i:1;', 'Just a note', 'Plans', 'Everything in this file belongs to another program']
  for (const [index, bytes] of [...garbage, ...foreign].entries()) {
    put(bytes, ID + index)
    age(7201)
  }
  put('J[]')
  t.equal(await app.sessions.gc(), garbage.length)
  const kept = [ID, ...foreign.map((_, index) => ID + (garbage.length + index))]
  t.strictSame(new Set(files()), new Set(kept.map((id) => `sess_${id}`)))
})

t.test('JSON that a request does not change keeps its text', async (t) => {
  const { put, visit, file } = await shared(t)
  const entries = '"big":9223372036854775807,"f":1.0,"o":{"2":"]\\"","1":{}},"__proto__":{"x":1.0e+25}'
  put(`J{${entries}}`)
  await visit((session) => void session.set('count', Object.keys(session.getAll()).length))
  t.equal(file(), `J{${entries},"count":4}`)
})

t.test("JSON's numbers stay exact on the way to PHP's serialization", async (t) => {
  const { put, set, file } = await shared(t, { serialization: 'php' })
  put('J[9223372036854775807,1.0]')
  await set('a', null)
  t.equal(file(), 'Pa:3:{i:0;i:9223372036854775807;i:1;d:1;s:1:"a";N;}')
})

t.test("PHP's own values are read as inert data, and go back unchanged", async (t) => {
  const { put, values, visit, file } = await shared(t, { serialization: 'php' })
  const entries =
    's:1:"o";O:4:"User":2:{s:5:"\0*\0id";i:7;s:9:"__proto__";a:1:{s:5:"admin";b:1;}}' +
    's:1:"i";i:9223372036854775807;s:1:"f";d:1;s:1:"n";d:-INF;s:1:"\xff";s:2:"\xfe\0";' +
    's:1:"e";E:6:"Suit:A";s:1:"c";C:3:"Old":2:{hi}'
  put(`Pa:7:{${entries}}`)
  const { o, ...rest } = await values()
  t.equal(JSON.stringify(o), '{"id":7,"__proto__":{"admin":true}}')
  t.equal(o.admin, undefined)
  t.strictSame(rest, { i: 2n ** 63n - 1n, f: 1, n: -Infinity, '\udcff': Buffer.of(254, 0), e: 'Suit:A', c: 'hi' })
  await visit((session) => void session.set('x', Object.keys(session.getAll()).length))
  t.equal(file(), `Pa:8:{${entries}s:1:"x";i:7;}`)
})

t.test('references resolve, and stay right when another key goes', async (t) => {
  const { put, values, set, file } = await shared(t, { serialization: 'php' })
  put('Pa:3:{i:0;s:1:"x";i:1;a:4:{i:0;O:1:"A":0:{}i:1;r:4;i:2;i:5;i:3;R:6;}i:2;R:2;}')
  t.strictSame(await values(), { 0: 'x', 1: [{}, {}, 5, 5], 2: 'x' })
  await set('0', undefined)
  t.equal(file(), 'Pa:2:{i:1;a:4:{i:0;O:1:"A":0:{}i:1;r:3;i:2;i:5;i:3;R:5;}i:2;s:1:"x";}')
})

t.test('cycles, endless depth, false counts and multiplying references are an empty session', async (t) => {
  const { put, values } = await shared(t)
  const doubling = Array.from({ length: 60 }, (_, n) => `i:${n + 1};a:2:{i:0;R:${n + 2};i:1;R:${n + 2};}`)
  for (const bytes of [
    'Pa:1:{i:0;O:1:"A":1:{s:1:"a";r:2;}}',
    'Pa:1:{i:0;R:9;}',
    `Pa:61:{i:0;N;${doubling.join('')}}`,
    `P${'a:1:{i:0;'.repeat(50_000)}N;${'}'.repeat(50_000)}`,
    `J${'['.repeat(50_000)}${']'.repeat(50_000)}`,
    'Pa:9999999999:{i:0;N;}',
    'Pa:1:{i:0;s:9999999999:"a";}',
    'Pa:1:{i:0;N;}more',
    'J"text"',
    'J{"a":"\xff"}',
  ]) {
    put(bytes)
    t.strictSame(await values(), {})
  }
})

for (const serialization of ['json', 'php']) {
  t.test(`'${serialization}' refuses what would not come back`, async (t) => {
    const { set } = await shared(t, { serialization })
    const cycle: unknown[] = []
    cycle.push(cycle)
    const deep = JSON.parse('['.repeat(511) + ']'.repeat(511))
    const named = Object.assign([], { a: 1 })
    for (const value of [new Date(), 1n, 2n ** 64n, Buffer.from('a'), '\ud800', { '\ud800': 1 }, cycle, deep, named])
      t.equal((await set('a', value)).json().code, 'FLIGHT_SESSION_BAD_VALUE')
    t.equal((await set('a', deep[0])).statusCode, 200)
  })

  t.test(`random values come back from '${serialization}'`, async (t) => {
    const { set, values, put, file } = await shared(t, { serialization })
    const { pick, list, int } = seeded(11)
    const text = () =>
      list(0, 6, () => pick(['"', '\\', ';', '}', '/', ':', '\0', '\n', 'é', '🛫', '\ufeff', '7'])).join('')
    const scalars: unknown[] = [null, true, false, -0, 1e21, 5e-324, 2 ** 53, -7]
    if (serialization === 'php') scalars.push(NaN, -Infinity, -(2n ** 63n), Buffer.of(255, 34))
    // No key ends in a backslash: once it has seen one, JSON.parse of Node.js 24 mistakes other escaped keys for it.
    const value = (depth) =>
      pick([
        text,
        () => pick(scalars),
        () => int(1e6) / 64,
        () => (depth > 0 ? list(0, 4, () => value(depth - 1)) : []),
        () =>
          depth && Object.fromEntries(list(1, 4, () => [pick(['__proto__', '-3', `k${text()}k`]), value(depth - 1)])),
      ])()
    const wrong: number[] = []
    for (let round = 0; round < 150; round++) {
      const [key, expected] = [text(), list(1, 5, () => value(3))]
      put('J[]')
      await set(key, expected)
      // Under another id, so that the file is read and not the cache.
      put(file(), ID + round)
      if (!isDeepStrictEqual(await values(), { [key]: expected })) wrong.push(round)
    }
    t.strictSame(wrong, [])
  })

  t.test(`random and mutated bytes never fail a request under '${serialization}'`, async (t) => {
    const { pick, list, int, chance } = seeded(12)
    const references = Buffer.from('Pa:3:{i:0;O:1:"A":1:{i:0;d:0.5;}i:1;r:2;i:2;C:1:"B":1:{x}}')
    for (const encryptionKey of [undefined, fixtures[1].key]) {
      await t.test(encryptionKey ? 'encrypted' : 'plain', async (t) => {
        const { put, visit } = await shared(t, { serialization, encryptionKey })
        const samples = encryptionKey
          ? [fixtures[1].bytes, fixtures[3].bytes]
          : [fixtures[0].bytes, fixtures[2].bytes, references]
        const outcomes = new Set()
        for (let round = 0; round < 300; round++) {
          let bytes = Buffer.from(pick(samples))
          if (chance(0.2)) bytes = Buffer.from([bytes[0], ...list(0, 60, () => int(256))])
          else if (chance(0.25)) bytes = bytes.subarray(0, int(bytes.length))
          else bytes[int(bytes.length)] = chance(0.5) ? int(256) : pick([...Buffer.from('019aiOrR:;"{}')])
          put(bytes)
          const { statusCode, result } = await visit((session) => Object.keys(session.set('x', 1).getAll()).length > 1)
          outcomes.add(`${statusCode} ${result ? 'read' : 'empty'}`)
        }
        outcomes.delete('200 read')
        t.strictSame([...outcomes], ['200 empty'])
      })
    }
  })
}
