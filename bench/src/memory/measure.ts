import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Growth } from './serve.js'
import type { Transfer } from './transfers.js'

const script = fileURLToPath(new URL('./serve.js', import.meta.url))

/** Makes one transfer with a fresh server, and checks the answer. */
export async function measure(transfer: Transfer, database: string | undefined): Promise<Growth> {
  const setting = { folder: await mkdtemp(join(tmpdir(), 'fastify-flight-memory-')), database }
  // On Linux a process starts with the high-water mark of the one that forked it, so a small shell does the forking.
  const child = spawn('sh', ['-c', '"$@"; exit', 'sh', process.execPath, script], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, NODE_ENV: 'production' },
  })
  const exited = once(child, 'exit')

  async function ask<T>(question: object): Promise<T> {
    child.send(question)
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)])
    if (!message) throw new Error(`The server for ${transfer.name} exited early.`)
    return message[0] as T
  }

  try {
    await transfer.prepare?.(setting)
    const url = await ask<string>({ name: transfer.name, setting })
    if (!(await transfer.run(url))) throw new Error(`The answer for ${transfer.name} was wrong.`)
    return await ask<Growth>({})
  } finally {
    if (child.connected) child.disconnect()
    await exited
    await rm(setting.folder, { recursive: true, force: true })
  }
}
