import { Cluster, Redis } from 'ioredis'
import { createClient, createCluster } from 'redis'
import { startRedis, startRedisCluster, type TestRedis } from './redis.js'

type Setup = [start: () => Promise<TestRedis>, create: (nodes: TestRedis['nodes']) => any]

/** Each client library with each kind of server. The clients are not connected yet. */
export const redisSetups: Record<string, Setup> = {
  'Redis with ioredis': [startRedis, ([node]) => new Redis({ ...node, lazyConnect: true })],
  'Redis with node-redis': [startRedis, ([socket]) => createClient({ socket })],
  'Redis Cluster with ioredis': [startRedisCluster, (nodes) => new Cluster(nodes, { lazyConnect: true })],
  'Redis Cluster with node-redis': [
    startRedisCluster,
    (nodes) => createCluster({ rootNodes: nodes.map((socket) => ({ socket })) }),
  ],
}
