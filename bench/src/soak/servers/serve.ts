// One of the blog's two processes. It sends its URL, and then answers each message with a reading.
import { buildApp } from 'example-blog/dist/app.js'
import { readConfig } from 'example-common'
import { countTemporaryFolder } from '../files.js'
import { watchResponses } from '../responses.js'
import { measureUsage, type Usage } from '../usage.js'
import { addRoutes } from './routes.js'

export interface Reading extends Usage {
  temporaryFiles: number
  /** Open WebSockets and event streams. */
  live: number
}

process.on('disconnect', () => process.exit())
const config = readConfig('blog')
const lifetime = Number(process.env.LIFETIME)
// The caches are small, so that a paced load fills them early in the warm-up.
const app = await buildApp(config, {
  session: { idleTimeout: lifetime, cacheBytes: 128 * 1024 },
  jwt: { accessExpiresIn: lifetime, refreshExpiresIn: lifetime, cache: 200 },
})
const countLive = await addRoutes(app)
// The log tells of a 5xx whose client had gone, too.
const settledResponses = watchResponses((since) => app.log.error({ since }, 'A response had a 5xx status'))

async function read(): Promise<Reading> {
  await settledResponses()
  return { temporaryFiles: await countTemporaryFolder(), live: countLive(), ...(await measureUsage()) }
}

process.on('message', async () => process.send?.(await read()))
process.send?.(await app.listen({ host: config.host, port: config.port }))
