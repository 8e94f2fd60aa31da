import { once } from 'node:events'
import { request } from 'node:http'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { needsPostgres, startPostgres } from '../../../packages/core/test/support/databases.ts'
import { needsRedis, startRedis } from '../../../test/support/redis.ts'
import { api, PASSWORD, PNG, spawnBlog, tokensOf, Visitor } from './support/blog.ts'

t.test('two processes serve as one', { skip: needsPostgres().skip || needsRedis.skip }, async (t) => {
  const postgres = await startPostgres()
  t.teardown(() => postgres.stop())
  const redis = await startRedis()
  t.teardown(() => redis.stop())
  // Each has a data folder of its own, as on two machines.
  const env = {
    DATABASE_URL: postgres.url,
    REDIS_URL: `redis://127.0.0.1:${redis.nodes[0]!.port}`,
    SESSION_KEY: 'k'.repeat(32),
    JWT_SECRET: 's'.repeat(32),
  }
  const [one, two] = await Promise.all([spawnBlog(t, env), spawnBlog(t, env)])

  const alice = new Visitor(one.origin)
  await alice.signUp('alice')
  const post = await alice.publish({ title: 'From the first', image: new File([PNG], 'a.png', { type: 'image/png' }) })
  alice.target = two.origin
  t.ok(await alice.isLoggedIn(), 'a login on one holds on the other')
  t.match((await alice.get(post)).body, 'From the first')
  t.strictSame((await alice.get(`${post}/image`)).bytes, PNG)
  t.match((await alice.get('/archive')).body, 'From the first')

  const revoked = { token: (await tokensOf(one.origin, 'alice')).access_token }
  t.equal((await api(two.origin, 'GET /me', revoked)).status, 200)
  t.equal((await api(one.origin, 'POST /logout', revoked)).status, 204)
  t.equal((await api(two.origin, 'GET /me', revoked)).status, 401, 'a token revoked on one is refused by the other')

  const kept = await tokensOf(one.origin, 'alice')
  await one.stop('SIGKILL')
  t.ok(await alice.isLoggedIn(), 'killing one logs nobody out')
  t.equal((await api(two.origin, 'GET /me', { token: kept.access_token })).json.username, 'alice')
  t.equal((await api(two.origin, 'POST /refresh', { body: { refresh_token: kept.refresh_token } })).status, 200)
})

t.test('SIGTERM finishes an open request', async (t) => {
  const { origin, stop } = await spawnBlog(t)
  await new Visitor(origin).signUp('alice')
  const open = request(`${origin}/api/login`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', expect: '100-continue' },
  })
  await once(open, 'continue')

  const exited = stop('SIGTERM')
  const serving = () =>
    api(origin, 'GET /posts').then(
      ({ status }) => status === 200,
      () => false,
    )
  while (await serving()) await sleep(50)

  const [response] = await once(open.end(JSON.stringify({ username: 'alice', password: PASSWORD })), 'response')
  t.equal(response.statusCode, 200)
  t.match(await json(response), { access_token: String })
  t.strictSame(await exited, [0, null])
})
