// Throwaway Redis and PostgreSQL servers on loopback, which can be ended and started again on the same data.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import type { Command } from '../../machine.js'
import { freePort, handOver, hasServerProgram } from '../../server-programs.js'
import type { Ending } from './history.js'

export interface Store {
  readonly url: string
  /** Resolves once the server takes connections. */
  start(): Promise<void>
  end(ending: Ending): Promise<void>
}

export interface StoreOptions {
  /** Holds the server's folder. Other users must be able to pass through it. */
  readonly parent: string
  readonly lossy: boolean
  /** Is told if the server ends without `end`, and how. */
  readonly onEnd: (how: string) => void
}

interface Recipe {
  readonly debianPackage: string
  readonly install?: Command
  readonly serve: (port: string) => Command
  readonly url: (port: string) => string
  readonly durable: readonly string[]
  /** Settings with which the server acknowledges writes that a crash loses. */
  readonly lossy: readonly string[]
  readonly signals: Record<Ending, NodeJS.Signals>
}

const RECIPES: Record<'Redis' | 'PostgreSQL', Recipe> = {
  Redis: {
    debianPackage: 'redis-server',
    serve: (port) => ['redis-server', '--bind', '127.0.0.1', '--port', port, '--maxmemory-policy', 'noeviction'],
    url: (port) => `redis://127.0.0.1:${port}`,
    durable: ['--appendonly', 'yes', '--appendfsync', 'always'],
    lossy: ['--appendonly', 'no', '--save', '5', '1'],
    signals: { crash: 'SIGKILL', shutdown: 'SIGTERM' },
  },
  PostgreSQL: {
    debianPackage: 'postgresql',
    install: ['initdb', '-D', 'data', '-U', 'soak', '-A', 'trust', '-E', 'UTF8', '-N'],
    serve: (port) => ['postgres', '-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', ''],
    url: (port) => `postgres://soak@127.0.0.1:${port}/postgres`,
    durable: [],
    lossy: ['--synchronous_commit=off', '--wal_writer_delay=10s'],
    // After SIGQUIT it recovers as from a crash. SIGKILL would leave its other processes behind.
    signals: { crash: 'SIGQUIT', shutdown: 'SIGINT' },
  },
}

export async function createStore(name: keyof typeof RECIPES, { parent, lossy, onEnd }: StoreOptions): Promise<Store> {
  const recipe = RECIPES[name]
  const port = await freePort()
  const [program, ...args] = [...recipe.serve(port), ...(lossy ? recipe.lossy : recipe.durable)]
  if (!hasServerProgram(program))
    throw new Error(`${name} is not installed. On Debian or Ubuntu: sudo apt-get install ${recipe.debianPackage}`)

  const cwd = join(parent, name)
  mkdirSync(cwd, { mode: 0o700 })
  const options = handOver(cwd)
  if (recipe.install) execFileSync(recipe.install[0], recipe.install.slice(1), { ...options, stdio: 'pipe' })

  let end: Store['end'] = async () => {}
  return {
    url: recipe.url(port),
    end: (ending) => end(ending),
    start() {
      const server = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] })
      const closed = once(server, 'close')
      const kill = (): boolean => server.kill(recipe.signals.crash)
      // Ahead of the listener that removes the folder.
      process.prependOnceListener('exit', kill)
      let log = ''
      server.on('close', (code, signal) => {
        process.off('exit', kill)
        if (!server.killed) onEnd(`${signal ?? `exit code ${code}`}\n${log}`)
      })
      end = async (ending) => {
        server.kill(recipe.signals[ending])
        await closed
      }
      return new Promise((resolve, reject) => {
        const read = (chunk: Buffer): void => {
          log = log.slice(-2000) + String(chunk)
          if (/ready to accept connections/i.test(log)) resolve()
        }
        server.stdout.on('data', read)
        server.stderr.on('data', read)
        closed.then(() => reject(new Error(`${name} did not start:\n${log}`)), reject)
      })
    },
  }
}
