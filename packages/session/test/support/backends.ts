import { redisStore } from '@fastify-flight/session'
import { redisSetups } from '../../../../test/support/redis-clients.ts'
import { needsRedis } from '../../../../test/support/redis.ts'
import { gate, instance, temporaryFolder } from './store-app.ts'

/** A store that has only `get` and `swap`, and drops records on time. `calls` counts both. */
export function bareStore() {
  const records = new Map<string, { bytes: Buffer; expires: number }>()
  const held = (name) => ((records.get(name)?.expires ?? 0) > Date.now() ? records.get(name)!.bytes : undefined)
  const bare = {
    records,
    calls: 0,
    /** Runs before each call. */
    before: async () => {},
    store: {
      async get(name) {
        bare.calls++
        await bare.before()
        return held(name)
      },
      async swap(name, expected, next, ttl) {
        bare.calls++
        await bare.before()
        if (held(name)?.toString('hex') !== expected?.toString('hex')) return false
        if (next) records.set(name, { bytes: next, expires: Date.now() + ttl * 1000 })
        else records.delete(name)
        return true
      },
    },
  }
  return bare
}

/** Runs a suite on each kind of store. Its `pair(t, options)` gives two applications that share an empty one. */
export function onEveryStore(t, suite) {
  let count = 0
  const pairOn = (where) => (t, options) => {
    const all = { ...where, prefix: `sess${count++}_`, ...options }
    return Promise.all([instance(t, all), instance(t, all)])
  }
  t.test('files', async (t) => suite(t, pairOn({ savePath: temporaryFolder(t) })))
  t.test("Flight's files", async (t) => suite(t, pairOn({ savePath: temporaryFolder(t), format: 'flight' })))
  t.test('a store with only get and swap', async (t) => suite(t, pairOn({ store: bareStore().store })))
  for (const title of ['Redis with node-redis', 'Redis Cluster with ioredis']) {
    t.test(title, needsRedis, async (t) => {
      const [start, connect] = redisSetups[title]!
      const redis = await start()
      const client = connect(redis.nodes)
      t.teardown(async () => {
        await (client.destroy ? client.destroy() : client.disconnect())
        await redis.stop()
      })
      await client.on('error', () => {}).connect()
      suite(t, pairOn({ store: redisStore(client, { timeout: 20 }) }))
    })
  }
}

/** Starts a request that has found its session and then waits. The function that it gives lets it act and end. */
export async function hold(app, id, action) {
  const { reached, wait, open } = gate()
  const response = app.visit(id, async (session) => {
    await wait()
    await action(session)
  })
  await reached
  return () => (open(), response)
}
