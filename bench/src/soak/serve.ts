// The process that serves the blog. It sends its URL, and then answers each message with a reading.
import { buildApp } from 'example-blog/dist/app.js'
import { readConfig } from 'example-common'
import { countFiles, type Files } from './files.js'
import { watchResponses, type Responses } from './responses.js'
import { measureUsage, type Usage } from './usage.js'

export type Reading = Usage & Files & Responses

process.on('disconnect', () => process.exit())
const config = readConfig('blog')
const settledResponses = watchResponses()
const app = await buildApp(config)

async function read(): Promise<Reading> {
  const responses = await settledResponses()
  const files = await countFiles(config.dataPath)
  return { ...(await measureUsage()), ...files, ...responses }
}

process.on('message', async () => process.send?.(await read()))
process.send?.(await app.listen({ host: config.host, port: config.port }))
