// A server in a process of its own. Arguments: the folder and the key. It prints its port.
import fs from 'node:fs/promises'
import { syncBuiltinESMExports } from 'node:module'
import session from '@fastify-flight/session'
import Fastify from 'fastify'

const [savePath, encryptionKey] = process.argv.slice(2)
const app = Fastify()
await app.register(session, { savePath, encryptionKey })

app.post('/', async (request) => {
  for (const [key, value] of Object.entries(request.body)) request.session.set(key, value)
  return {}
})
app.post('/die-with-lock', async (request) => {
  const { rename } = fs
  fs.rename = async (from, to) => {
    await rename(from, to)
    process.kill(process.pid, 'SIGKILL')
  }
  syncBuiltinESMExports()
  request.session.set('unsaved', true)
  return {}
})

await app.listen({ host: '127.0.0.1', port: 0 })
console.log(app.server.address().port)
// It must not outlive a test that crashes.
process.stdin.on('end', () => process.exit()).resume()
