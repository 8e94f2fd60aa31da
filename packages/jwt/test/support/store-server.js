// A server in a process of its own. Its argument is JSON: the secret, and a folder or Redis nodes. It prints its port.
import jwt, { fileStore, redisStore } from '@fastify-flight/jwt'
import Fastify from 'fastify'

const { secret, folder, nodes } = JSON.parse(process.argv[2])

async function connect() {
  const { Cluster, Redis } = await import('ioredis')
  const client = nodes.length > 1 ? new Cluster(nodes) : new Redis(nodes[0])
  await client.on('error', () => {}).ping()
  return redisStore(client, { timeout: 10 })
}

const app = Fastify()
await app.register(jwt, { secret, store: folder ? fileStore(folder) : await connect() })
app.post('/refresh', (request) => app.jwt.refresh(request.body))
app.post('/revoke', (request) => app.jwt.revoke(request.body).then(() => ({})))

await app.listen({ host: '127.0.0.1', port: 0 })
console.log(app.server.address().port)
// It must not outlive a test that crashes.
process.stdin.on('end', () => process.exit()).resume()
