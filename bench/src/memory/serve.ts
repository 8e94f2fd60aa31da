// The process that serves one transfer. Told which, it sends its URL; asked again, it sends how much it grew.
import { once } from 'node:events'
import Fastify from 'fastify'
import { MIB, transfers, type Setting } from './transfers.js'

export interface Growth {
  beforeMiB: number
  peakMiB: number
}

process.on('disconnect', () => process.exit())
// The setting comes as a message, since a command line would show the database's password to other users.
const [{ name, setting }] = (await once(process, 'message')) as [{ name: string; setting: Setting }]
const app = Fastify()
await transfers.find((transfer) => transfer.name === name)?.serve(app, setting)
const url = await app.listen({ host: '127.0.0.1', port: 0 })

const beforeMiB = process.memoryUsage.rss() / MIB
process.send?.(url)
await once(process, 'message')
// The kernel's high-water mark, in KiB, misses no peak as sampling would.
process.send?.({ beforeMiB, peakMiB: process.resourceUsage().maxRSS / 1024 } satisfies Growth)
