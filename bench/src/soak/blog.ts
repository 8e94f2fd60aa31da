import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import type { Reading } from './serve.js'

export interface Blog {
  readonly port: number
  readonly jwtSecret: string
  read(): Promise<Reading>
  stop(): Promise<void>
}

const script = fileURLToPath(new URL('./serve.js', import.meta.url))
const PATIENCE_MS = 60_000
const ERROR_LINE = /^\{"level":[56]0,/

/** Starts the blog with all its files in `folder`. `onError` gets the lines that it logs as errors or writes to stderr. */
export async function startBlog(folder: string, onError: (line: string) => void): Promise<Blog> {
  const jwtSecret = randomBytes(32).toString('base64url')
  const temporary = join(folder, 'tmp')
  mkdirSync(temporary)
  const child = spawn(process.execPath, ['--expose-gc', script], {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    // It inherits no variables, so a DATABASE_URL or a REDIS_URL in the shell cannot send the load to real data.
    env: {
      NODE_ENV: 'production',
      HOST: '127.0.0.1',
      PORT: '0',
      DATA_PATH: join(folder, 'data'),
      TMPDIR: temporary,
      JWT_SECRET: jwtSecret,
      // As behind a proxy, each visitor has an address of its own, and the rate limits stay as they are.
      TRUST_PROXY: '127.0.0.1',
    },
  })
  const closed = once(child, 'close')
  let stderr = ''
  createInterface(child.stdout!).on('line', (line) => ERROR_LINE.test(line) && onError(line))
  createInterface(child.stderr!).on('line', (line) => {
    stderr = `${stderr}\n${line}`.slice(-4000)
    onError(line)
  })

  async function stop(): Promise<void> {
    child.kill('SIGKILL')
    await closed
  }

  async function nextMessage<T>(): Promise<T> {
    const message = await Promise.race([
      once(child, 'message'),
      closed.then(() => 'has exited'),
      sleep(PATIENCE_MS, 'does not answer', { ref: false }),
    ])
    if (typeof message !== 'string') return message[0] as T
    await stop()
    throw new Error(`The blog ${message}.${stderr}`)
  }

  return {
    port: Number(new URL(await nextMessage<string>()).port),
    jwtSecret,
    read(): Promise<Reading> {
      // A failure to send means that it has exited, which nextMessage reports.
      child.send('read', () => {})
      return nextMessage<Reading>()
    },
    stop,
  }
}
