// The process that a contender runs in. It sends its URL, then answers each message with what it has used.
import { executionAsyncResource } from 'node:async_hooks'
import { loadTopic } from './scenario.js'

export type Started = { url: string } | { fault: string }

export interface Usage {
  cpuMicros: number
  rssMiB: number
  heapMiB: number
}

// The plugin keeps a tick object alive, since a full collection otherwise slows process.nextTick for good. Every
// contender gets the same help here, or the ratios would show whose collection came first.
const kept: object[] = []
if (!process.versions.bun) process.nextTick(() => kept.push(executionAsyncResource()))
process.on('exit', () => kept.pop())

const MIB = 1024 * 1024
const [topic = '', scenarioName, contenderName] = process.argv.slice(2)
const scenario = (await loadTopic(topic)).find(({ name }) => name === scenarioName)
const contender = scenario?.contenders.find(({ name }) => name === contenderName)
if (!contender) throw new Error(`No contender "${contenderName}" in "${scenarioName}".`)

process.on('disconnect', () => process.exit())
process.on('message', (collect: boolean) => {
  // CPU time and resident memory come first, so that they leave the collection out.
  const { user, system } = process.cpuUsage()
  const rssMiB = process.memoryUsage.rss() / MIB
  if (collect) globalThis.gc?.()
  process.send?.({ cpuMicros: user + system, rssMiB, heapMiB: process.memoryUsage().heapUsed / MIB } satisfies Usage)
})
const started: Started = await contender.listen().then(
  (url) => ({ url }),
  (error: unknown) => ({ fault: String(error) }),
)
process.send?.(started)
