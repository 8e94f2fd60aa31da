import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { redisStore } from '@fastify-flight/session'
import t from 'tap'
import { redisSetups } from '../../../test/support/redis-clients.ts'
import { needsRedis, type TestRedis } from '../../../test/support/redis.ts'
import { gate, instance, nameOf, stopClock, temporaryFolder } from './support/store-app.ts'

interface Backend {
  /** The plugin's options for each of two applications that share the store. */
  options: [object, object]
  load(id: string): Promise<Buffer | undefined>
  save(id: string, bytes: Buffer): Promise<unknown>
}

function suite(t, backend: Backend) {
  const pair = (t, options = {}) => Promise.all(backend.options.map((own) => instance(t, { ...own, ...options })))

  t.test('values make the round trip, encrypted', async (t) => {
    const [a, b] = await pair(t)
    const values = { text: 'a secret \0 é 🛫', nested: { list: [1, null, false] }, large: 'x'.repeat(300_000) }
    const id = await a.create(values)
    t.strictSame(await b.read(id), values)
    const stored = (await backend.load(id))!
    t.notOk(stored.includes('a secret') || stored.includes(id))
    await b.visit(id, (session) => void session.delete('large').get('nested').list.push(2))
    t.strictSame(await a.read(id), { text: values.text, nested: { list: [1, null, false, 2] } })
  })

  t.test('parallel requests to two applications keep every key', async (t) => {
    const apps = await pair(t)
    const id = await apps[0].create({ first: true })
    const keys = Array.from({ length: 100 }, (_, index) => [`key${index}`, index] as const)
    const responses = await Promise.all(
      keys.map(([key, index]) => sleep(index % 25).then(() => apps[index % 2].set(id, { [key]: index }))),
    )
    t.strictSame([...new Set(responses.map(({ status }) => status))], [200])
    for (const app of apps) t.strictSame(await app.read(id), { first: true, ...Object.fromEntries(keys) })
  })

  t.test('regenerate keeps the data, and what its request sets never reaches the old id', async (t) => {
    const [a, b] = await pair(t)
    const old = await a.create({ cart: 1 })
    const { id } = await a.visit(old, (session) => void session.set('before', 1).regenerate().set('after', 1))
    t.strictSame(await b.read(id), { cart: 1, before: 1, after: 1 })
    t.strictSame(await b.read(old), { cart: 1 })
    const last = await b.visit(id, (session) => void session.regenerate(true))
    t.strictSame(await a.read(last.id), { cart: 1, before: 1, after: 1 })
    t.strictSame(await a.read(id), {})
    t.equal(await backend.load(id), undefined)
  })

  for (const [title, end] of Object.entries({
    'destroy()': (app, id) => app.visit(id, (session) => void session.destroy()),
    'sessions.destroy(id)': (app, id) => app.app.sessions.destroy(id),
    'regenerate(true)': (app, id) => app.visit(id, (session) => void session.regenerate(true)),
  })) {
    t.test(`${title} removes the record, and a slow request cannot revive it`, async (t) => {
      const [a, b] = await pair(t)
      const id = await a.create({ user: 'ada' })
      const { reached, wait, open } = gate()
      const slow = a.visit(id, async (session) => {
        session.set('seen', session.get('user'))
        await wait()
      })
      await reached
      await end(b, id)
      t.equal(await backend.load(id), undefined)
      open()
      const response = await slow
      t.strictSame([response.status, response.id], [200, undefined])
      t.equal(await backend.load(id), undefined)
      t.strictSame(await a.read(id), {})
    })
  }

  t.test('a session expires when idle, and reading it puts that off', async (t) => {
    const advance = stopClock(t)
    const [a, b] = await pair(t, { idleTimeout: 100 })
    const id = await a.create({ user: 'ada' })
    for (const app of [b, a, b]) {
      advance(99)
      t.strictSame(await app.read(id), { user: 'ada' })
    }
    advance(100)
    for (const app of [a, b]) t.strictSame(await app.read(id), {})
    const next = await a.set(id, { fresh: true })
    t.ok(next.id !== id)
    t.strictSame(await b.read(next.id), { fresh: true })
  })

  t.test('a session expires at its absolute timeout, however it is used', async (t) => {
    const advance = stopClock(t)
    const [a, b] = await pair(t, { idleTimeout: 100, absoluteTimeout: 200 })
    const first = await a.create({ user: 'ada' })
    advance(90)
    const { id } = await b.visit(first, (session) => void session.regenerate(true))
    advance(90)
    await a.set(id, { busy: true })
    advance(19)
    t.strictSame(await b.read(id), { user: 'ada', busy: true })
    advance(1)
    for (const app of [a, b]) t.strictSame(await app.read(id), {})
  })

  t.test('maxSize counts bytes, and a refused write leaves the record whole', async (t) => {
    const [a, b] = await pair(t, { maxSize: 103 })
    // One byte of key, two quotes and a hundred of text.
    const full = { k: 'é'.repeat(50) }
    const id = await a.create(full)
    const before = await backend.load(id)
    for (const over of [{ k: `${full.k}x` }, { other: 1 }])
      t.match(await b.set(id, over), { status: 500, code: 'FLIGHT_SESSION_TOO_LARGE' })
    t.strictSame(await backend.load(id), before)
    t.strictSame(await a.read(id), full)
  })

  t.test('a damaged or swapped record is an empty session', async (t) => {
    const [a, b] = await pair(t)
    const id = await a.create({ user: 'ada' })
    const whole = (await backend.load(id))!
    const swapped = (await backend.load(await a.create({ user: 'eve' })))!
    const damaged = [swapped, Buffer.concat([whole, Buffer.alloc(1)]), Buffer.alloc(whole.length)]
    for (let index = 0; index < whole.length; index++) {
      const flipped = Buffer.from(whole)
      flipped[index] ^= 1 << (index % 8)
      damaged.push(flipped, whole.subarray(0, index))
    }
    const seen = new Set<string>()
    for (const bytes of damaged) {
      await backend.save(id, bytes)
      seen.add(JSON.stringify(await a.read(id)))
    }
    t.strictSame([...seen], ['{}'])
    const next = await b.set(id, { fresh: true })
    t.ok(next.id !== id)
    t.strictSame(await a.read(next.id), { fresh: true })
    await backend.save(id, whole)
    t.strictSame(await a.read(id), { user: 'ada' })
  })
}

function redisSuite(t, redis: TestRedis, clients: any[]) {
  const [client] = clients
  suite(t, {
    options: [{ store: redisStore(clients[0], { timeout: 10 }) }, { store: redisStore(clients[1], { timeout: 10 }) }],
    load: async (id) => {
      const text = await client.get(nameOf(id))
      return text === null ? undefined : Buffer.from(text, 'base64')
    },
    save: (id, bytes) => client.set(nameOf(id), bytes.toString('base64')),
  })

  t.test('Redis drops a record at the earlier of its timeouts', async (t) => {
    for (const timeouts of [{ idleTimeout: 1000 }, { absoluteTimeout: 1000 }]) {
      const { create } = await instance(t, { store: redisStore(client), ...timeouts })
      t.equal(Math.ceil((await client.ttl(nameOf(await create({ a: 1 })))) / 500), 2)
    }
  })

  t.test('a record that is no longer base64 is an empty session, and can be destroyed', async (t) => {
    const { app, create, read } = await instance(t, { store: redisStore(client) })
    for (const text of ['QQ', 'not base64!', Buffer.from([0xff, 0xfe, 0x41])]) {
      const id = await create({ user: 'ada' })
      await client.set(nameOf(id), text)
      t.strictSame(await read(id), {})
      await app.sessions.destroy(id)
      t.equal(await client.get(nameOf(id)), null)
    }
  })

  for (const outage of ['whileHanging', 'whileDown'] as const) {
    t.test(`${outage}: only a request that needs its session gets a 503, and nobody is logged out`, async (t) => {
      const patient = await instance(t, { store: redisStore(client, { timeout: 10 }) })
      const { get, visit, set } = await instance(t, { store: redisStore(client, { timeout: 0.2 }) })
      const id = await patient.create({ user: 'ada' })
      // The outage lasts until these have been answered, so none of them can have waited for its end.
      await redis[outage](async () => {
        const refused = await Promise.all([
          visit(id, (session) => session.get('user')),
          set(id, { lost: true }),
          set(undefined, { lost: true }),
          visit(id, (session) => void session.destroy()),
        ])
        for (const response of refused) {
          t.strictSame([response.status, response.code], [503, 'FLIGHT_SESSION_STORE_UNAVAILABLE'])
          t.notOk(response.id !== undefined || response.body.includes(id) || response.body.includes(nameOf(id)))
        }
        for (const response of await Promise.all([visit(id, () => 1), visit(undefined, () => 1), get(id, '/off')]))
          t.strictSame([response.status, response.id], [200, undefined])
      })
      for (let attempt = 0; attempt < 300 && (await patient.set(id, { back: true })).status === 503; attempt++)
        await sleep(50)
      t.strictSame(await patient.read(id), { user: 'ada', back: true })
    })
  }
}

t.test('files', async (t) => {
  const savePath = temporaryFolder(t)
  const path = (id: string) => join(savePath, nameOf(id))
  suite(t, {
    options: [{ savePath }, { savePath }],
    load: async (id) => (existsSync(path(id)) ? readFileSync(path(id)) : undefined),
    save: async (id, bytes) => writeFileSync(path(id), bytes),
  })
})

for (const [title, [start, connect]] of Object.entries(redisSetups)) {
  t.test(title, needsRedis, async (t) => {
    const redis = await start()
    const clients = [connect(redis.nodes), connect(redis.nodes)]
    t.teardown(async () => {
      for (const client of clients) await (client.destroy ? client.destroy() : client.disconnect())
      await redis.stop()
    })
    for (const client of clients) await client.on('error', () => {}).connect()
    redisSuite(t, redis, clients)
  })
}
