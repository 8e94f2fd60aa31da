import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Redis } from 'ioredis'
import { startBlog, type Blog } from '../blog.js'
import { fresh } from '../bodies.js'
import type { Ending, History, Incident, Part, Restart, Stored } from './history.js'
import type { Reading } from './serve.js'
import { createStore } from './stores.js'

export interface Settings {
  /** The seconds that sessions last unused, and that tokens last. */
  readonly lifetime: number
  /** Runs the stores with settings that lose writes in a crash, to show that the soak notices. */
  readonly lossy: boolean
}

/** Two processes of the blog, with their Redis and PostgreSQL. */
export interface Deployment {
  readonly ports: readonly number[]
  readonly jwtSecret: string
  readonly urls: { readonly Redis: string; readonly PostgreSQL: string }
  /** Ends the part, and starts it again after a pause. The process is the second one, and it always crashes. */
  restart(part: Part, ending: Ending, pauseMs: number): Promise<void>
  read(): Promise<Stored & { processes: Reading[] }>
  stop(): Promise<void>
}

/** Sessions and tokens last a lifetime, a rate limit a minute, and a revoked login both together. */
const BRIEF_MS = 120_000

async function countKeys(url: string): Promise<Stored> {
  const redis = new Redis(url, { lazyConnect: true, retryStrategy: () => null })
  await redis.connect()
  try {
    const keys = await redis.keys('*')
    const [lives, sizes] = await Promise.all([
      Promise.all(keys.map((key) => redis.pttl(key))),
      Promise.all(keys.map((key) => redis.strlen(key))),
    ])
    return {
      briefKeys: lives.filter((ms) => ms >= 0 && ms <= BRIEF_MS).length,
      lastingKeys: lives.filter((ms) => ms > BRIEF_MS).length,
      keysWithoutExpiry: lives.filter((ms) => ms === -1).length,
      largestValueKiB: sizes.reduce((most, size) => Math.max(most, size), 0) / 1024,
    }
  } finally {
    redis.disconnect()
  }
}

/** A line from stderr is no JSON, and counts from now. */
function incidentOf(line: string, port: number): Incident {
  const { time = Date.now(), since = time } = (line.startsWith('{"level"') ? JSON.parse(line) : {}) as {
    time?: number
    since?: number
  }
  return { kind: 'logged error', port, from: since, to: time, text: line.slice(0, 600) }
}

export async function deploy(
  folder: string,
  { lifetime, lossy }: Settings,
  { restarts, incidents, ends }: History,
): Promise<Deployment> {
  // The servers may run as another user.
  chmodSync(folder, 0o711)
  const noteEnd = (name: string) => (how: string) => void ends.push(`${name} ended by itself: ${how}`)
  const stores = {
    Redis: await createStore('Redis', { parent: folder, lossy, onEnd: noteEnd('Redis') }),
    PostgreSQL: await createStore('PostgreSQL', { parent: folder, lossy, onEnd: noteEnd('PostgreSQL') }),
  }
  const env = {
    DATABASE_URL: stores.PostgreSQL.url,
    REDIS_URL: stores.Redis.url,
    JWT_SECRET: fresh(),
    SESSION_KEY: fresh(),
    LIFETIME: String(lifetime),
  }
  let started = 0
  const blogs: Blog<Reading>[] = []

  async function startProcess(index: number): Promise<void> {
    blogs[index] = await startBlog<Reading>({
      script: new URL('./serve.js', import.meta.url),
      // A new folder each time, as in a container: a process that is killed cannot remove its uploads.
      folder: join(folder, `process-${++started}`),
      env: { ...env, PORT: String(blogs[index]?.port ?? 0) },
      onError: (line) => incidents.push(incidentOf(line, blogs[index]?.port ?? 0)),
      onEnd: noteEnd(`Process ${index + 1}`),
    })
  }

  async function stop(): Promise<void> {
    await Promise.all(blogs.map((blog) => blog.stop()))
    await Promise.all([stores.Redis.end('crash'), stores.PostgreSQL.end('crash')])
  }

  try {
    await Promise.all([stores.Redis.start(), stores.PostgreSQL.start()])
    await Promise.all([startProcess(0), startProcess(1)])
  } catch (error) {
    await stop()
    throw error
  }

  return {
    ports: blogs.map(({ port }) => port),
    jwtSecret: env.JWT_SECRET,
    urls: { Redis: env.REDIS_URL, PostgreSQL: env.DATABASE_URL },
    async restart(part, ending, pauseMs) {
      const second = blogs[1]!
      const restart: Restart = {
        part,
        ending,
        from: Date.now(),
        to: Infinity,
        ...(part === 'process' && { port: second.port }),
      }
      restarts.push(restart)
      await (part === 'process' ? second.stop() : stores[part].end(ending))
      await sleep(pauseMs)
      await (part === 'process' ? startProcess(1) : stores[part].start())
      restart.to = Date.now()
    },
    async read() {
      const stored = await countKeys(env.REDIS_URL)
      return { ...stored, processes: await Promise.all(blogs.map((blog) => blog.read())) }
    },
    stop,
  }
}
