import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { moveTo, pin } from './machine.js'
import type { Started, Usage } from './serve.js'

export interface Server {
  url: string
  usage(options: { collect: boolean }): Promise<Usage>
  stop(): Promise<void>
}

export interface Launch {
  /** The runtime. Default: the one of this process. */
  program?: string
  /** A copy of `serve.js`, which finds other packages. */
  script?: string
  /** Starts it on the load's core, which is idle until every server listens, and then moves it to the servers' core. */
  borrowCore?: boolean
}

const ownScript = fileURLToPath(new URL('./serve.js', import.meta.url))

/** Starts a contender in a fresh process, and resolves once it listens. */
export async function startServer(
  names: [topic: string, scenario: string, contender: string],
  flags: string[],
  { program = process.execPath, script = ownScript, borrowCore = false }: Launch = {},
): Promise<Server> {
  const [command, ...args] = pin(borrowCore ? 'load' : 'server', [program, '--expose-gc', ...flags, script, ...names])
  const child = spawn(command, args, {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, NODE_ENV: 'production' },
  })
  const exited = once(child, 'exit')

  async function nextMessage<T>(): Promise<T> {
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)])
    if (!message) throw new Error(`The server for ${names.join(' ')} exited early.`)
    return message[0] as T
  }

  const started = await nextMessage<Started>()
  if ('fault' in started) {
    child.disconnect()
    await exited
    throw new Error(`The server for ${names.join(' ')} did not start: ${started.fault}`)
  }
  if (borrowCore) moveTo('server', child.pid!)

  return {
    url: started.url,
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
