import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'

export interface Blog<Reading> {
  readonly port: number
  read(): Promise<Reading>
  stop(): Promise<void>
}

export interface BlogOptions {
  /** It sends its URL, and then answers each message with a reading. */
  readonly script: URL
  /** For all of its files. */
  readonly folder: string
  readonly env: Record<string, string>
  /** Gets the lines that it logs as errors or writes to stderr. */
  readonly onError: (line: string) => void
  /** Is told if it ends without `stop`, and how. */
  readonly onEnd?: (how: string) => void
}

const PATIENCE_MS = 60_000
const ERROR_LINE = /^\{"level":[56]0,/

/** Starts one process of the blog. */
export async function startBlog<Reading>(options: BlogOptions): Promise<Blog<Reading>> {
  const { script, folder, env, onError, onEnd } = options
  const temporary = join(folder, 'tmp')
  mkdirSync(temporary, { recursive: true })
  const child = spawn(process.execPath, ['--expose-gc', fileURLToPath(script)], {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    // It inherits no variables, so a DATABASE_URL or a REDIS_URL in the shell cannot send the load to real data.
    env: {
      NODE_ENV: 'production',
      HOST: '127.0.0.1',
      PORT: '0',
      DATA_PATH: join(folder, 'data'),
      TMPDIR: temporary,
      // As behind a proxy, each visitor has an address of its own, and the rate limits stay as they are.
      TRUST_PROXY: '127.0.0.1',
      ...env,
    },
  })
  const closed = once(child, 'close')
  let stderr = ''
  createInterface(child.stdout!).on('line', (line) => ERROR_LINE.test(line) && onError(line))
  createInterface(child.stderr!).on('line', (line) => {
    stderr = `${stderr}\n${line}`.slice(-4000)
    onError(line)
  })
  child.on('close', (code, signal) => child.killed || onEnd?.(`${signal ?? `exit code ${code}`}${stderr}`))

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
    read(): Promise<Reading> {
      // A failure to send means that it has exited, which nextMessage reports.
      child.send('read', () => {})
      return nextMessage<Reading>()
    },
    stop,
  }
}
