// The process that serves the blog. It sends its URL, and then answers each message with a reading.
import { readdirSync } from 'node:fs'
import { buildApp } from 'example-blog/dist/app.js'
import { readConfig } from 'example-common'
import { countFiles, type Files } from './files.js'
import { watchResponses, type Responses } from './responses.js'

export interface Reading extends Files, Responses {
  heapMiB: number
  /** Buffers and other memory that objects hold outside the heap. */
  externalMiB: number
  rssMiB: number
  descriptors: number
}

const MIB = 2 ** 20

process.on('disconnect', () => process.exit())
const config = readConfig('blog')
const settledResponses = watchResponses()
const app = await buildApp(config)

async function read(): Promise<Reading> {
  const responses = await settledResponses()
  const files = await countFiles(config.dataPath)
  // Before collecting, which would close a forgotten FileHandle and hide it.
  const descriptors = readdirSync('/dev/fd').length
  // Native objects are released a turn after the collection that finds them.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc!()
    await new Promise((resolve) => setImmediate(resolve))
  }
  const { heapUsed, external, rss } = process.memoryUsage()
  return {
    heapMiB: heapUsed / MIB,
    externalMiB: external / MIB,
    rssMiB: rss / MIB,
    descriptors,
    ...files,
    ...responses,
  }
}

process.on('message', async () => process.send?.(await read()))
process.send?.(await app.listen({ host: config.host, port: config.port }))
