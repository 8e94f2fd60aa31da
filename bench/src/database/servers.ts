// A throwaway database for a scenario. None syncs to disk, so that the rate shows the client and not the disk.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Dialect } from '@fastify-flight/core/db'
import { pin, type Command } from '../machine.js'
import { freePort, handOver, hasServerProgram } from '../server-programs.js'

interface Recipe {
  debianPackage: string
  install(data: string): Command
  serve(data: string, port: string): Command
  url(port: string): string
  /** The signal that stops it without waiting for its clients. */
  signal: NodeJS.Signals
}

const RECIPES: Partial<Record<Dialect, Recipe>> = {
  postgres: {
    debianPackage: 'postgresql',
    install: (data) => ['initdb', '-D', data, '-U', 'bench', '-A', 'trust', '-E', 'UTF8', '-N'],
    serve: (data, port) => ['postgres', '-D', data, '-h', '127.0.0.1', '-p', port, '-k', data, '--fsync=off'],
    url: (port) => `postgres://bench@127.0.0.1:${port}/postgres`,
    signal: 'SIGINT',
  },
  mysql: {
    debianPackage: 'mariadb-server',
    install: (data) => [
      'mariadb-install-db',
      '--no-defaults',
      `--datadir=${data}`,
      '--auth-root-authentication-method=normal',
    ],
    serve: (data, port) => [
      'mariadbd',
      '--no-defaults',
      `--datadir=${data}`,
      `--socket=${data}/socket`,
      '--bind-address=127.0.0.1',
      `--port=${port}`,
      '--innodb-flush-log-at-trx-commit=0',
    ],
    url: (port) => `mysql://root@127.0.0.1:${port}/test`,
    signal: 'SIGTERM',
  },
}

export function missingServer(dialect: Dialect): string | undefined {
  const recipe = RECIPES[dialect]
  if (!recipe || hasServerProgram(recipe.serve('', '')[0])) return undefined
  return `its server is not installed. On Debian or Ubuntu: sudo apt-get install ${recipe.debianPackage}`
}

export async function startDatabase(dialect: Dialect): Promise<{ url: string; stop(): Promise<void> }> {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-bench-database-'))
  const remove = async (): Promise<void> => rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
  const recipe = RECIPES[dialect]
  if (!recipe) return { url: `sqlite:${join(folder, 'bench.db')}`, stop: remove }

  const options = handOver(folder)
  const data = join(folder, 'data')
  const [installer, ...installArgs] = recipe.install(data)
  execFileSync(installer, installArgs, { ...options, stdio: 'pipe' })

  const port = await freePort()
  // It shares the load generator's core, and leaves the contender its own.
  const [program, ...args] = pin('load', recipe.serve(data, port))
  const server = spawn(program, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] })
  const exited = once(server, 'exit')
  const kill = (): boolean => server.kill(recipe.signal)
  process.once('exit', kill)

  await new Promise<void>((resolve, reject) => {
    let log = ''
    server.stderr.on(
      'data',
      (chunk) => /ready (?:for|to accept) connections/.test((log = log.slice(-2000) + String(chunk))) && resolve(),
    )
    void exited.then(() => reject(new Error(`The database did not start:\n${log}`)))
  })
  return {
    url: recipe.url(port),
    async stop(): Promise<void> {
      process.off('exit', kill)
      kill()
      await exited.then(remove)
    },
  }
}
