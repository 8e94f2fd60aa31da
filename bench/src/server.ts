import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { pin } from './machine.js'
import type { Usage } from './serve.js'

export interface Server {
  url: string
  usage(options: { collect: boolean }): Promise<Usage>
  stop(): Promise<void>
}

const script = fileURLToPath(new URL('./serve.js', import.meta.url))

/** Starts a contender in a fresh process, and resolves once it listens. */
export async function startServer(
  names: [topic: string, scenario: string, contender: string],
  nodeFlags: string[],
): Promise<Server> {
  const [program, ...args] = pin('server', [process.execPath, '--expose-gc', ...nodeFlags, script, ...names])
  const child = spawn(program, args, {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, NODE_ENV: 'production' },
  })
  const exited = once(child, 'exit')

  async function nextMessage<T>(): Promise<T> {
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)])
    if (!message) throw new Error(`The server for ${names.join(' ')} exited early.`)
    return message[0] as T
  }

  return {
    url: await nextMessage<string>(),
    usage({ collect }): Promise<Usage> {
      child.send(collect)
      return nextMessage<Usage>()
    },
    async stop(): Promise<void> {
      if (child.connected) child.disconnect()
      await exited
    },
  }
}
