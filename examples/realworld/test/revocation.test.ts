import { join } from 'node:path'
import t from 'tap'
import { needsRedis, startRedis } from '../../../test/support/redis.js'
import { start } from './support/client.js'

async function refusedByBoth(t, firstEnv, secondEnv) {
  const [first, second] = [await start(t, firstEnv), await start(t, secondEnv)]
  const token = await first.signUp('ann')
  t.equal((await second.call('GET /user', token)).status, 200)
  const user = { email: 'ann@example.com', password: 'secret' }
  const elsewhere = (await second.call('POST /users/login', null, { user })).user.token
  const changed = await first.call('PUT /user', token, { user: { password: 'another' } })
  for (const { call } of [first, second]) {
    for (const old of [token, elsewhere])
      t.has(await call('GET /user', old), { status: 401, code: 'FLIGHT_JWT_REVOKED' })
    t.equal((await call('GET /user', changed.user.token)).status, 200)
  }
}

t.test('servers that share a data folder share revocations', async (t) => {
  const env = { DATA_PATH: t.testdir() }
  await refusedByBoth(t, env, env)
})

t.test('with Redis', needsRedis, async (t) => {
  const redis = await startRedis()
  t.teardown(() => redis.stop())
  const { host, port } = redis.nodes[0]!
  await t.test('servers with folders of their own share revocations', async (t) => {
    const folder = t.testdir()
    const env = {
      REDIS_URL: `redis://${host}:${port}`,
      JWT_SECRET: 's'.repeat(32),
      DATABASE_URL: `sqlite:${join(folder, 'shared.db')}`,
    }
    await refusedByBoth(t, { ...env, DATA_PATH: join(folder, 'a') }, { ...env, DATA_PATH: join(folder, 'b') })
  })
})
