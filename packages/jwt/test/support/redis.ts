import { redisSetups } from '../../../../test/support/redis-clients.ts'

/** Starts one of `redisSetups` and connects its client. Both end with the test. */
export async function openRedis(t, title: string) {
  const [start, create] = redisSetups[title]!
  const redis = await start()
  const client = create(redis.nodes)
  t.teardown(async () => {
    await (client.destroy ? client.destroy() : client.disconnect())
    await redis.stop()
  })
  await client.on('error', () => {}).connect()
  return { redis, client }
}
