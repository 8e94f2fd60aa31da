import { execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync } from 'node:fs'
import { createServer, type AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'

type Command = [program: string, ...args: string[]]

export interface Recipe {
  /** Fills the server's empty folder, once. */
  prepare?: (folder: string) => Command
  /** Runs the server in the foreground, on 127.0.0.1. */
  command: (folder: string, port: number) => Command
  /** What it prints once it takes connections. */
  ready: RegExp
  /** The signal that stops it without waiting for its clients. Default: SIGTERM. */
  signal?: NodeJS.Signals
}

export interface Server {
  port: number
  /** Stops it and starts it again, with the same port and data. */
  restart(): Promise<void>
  /** Stops it and removes its data. */
  stop(): Promise<void>
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}

// Database servers refuse to run as root.
function account(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }))
  return { uid: id('-u'), gid: id('-g') }
}

/** Starts a server of the test's own, in a temporary folder and on a free loopback port. */
export async function startServer(recipe: Recipe): Promise<Server> {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-server-'))
  const user = account()
  if (user) chownSync(folder, user.uid, user.gid)
  const options = { ...user, cwd: folder, env: { PATH: process.env.PATH, LC_ALL: 'C' } }
  const remove = () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 })

  async function launch(port: number): Promise<() => Promise<void>> {
    const [program, ...args] = recipe.command(folder, port)
    const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] })
    const exited = once(child, 'exit')
    const kill = () => void child.kill(recipe.signal)
    // A test that crashes must not leave its server behind.
    process.once('exit', kill)
    const halt = async () => {
      process.off('exit', kill)
      kill()
      await exited
    }

    let log = ''
    const ready = new Promise<boolean>((resolve) => {
      for (const output of [child.stdout, child.stderr]) {
        output.on('data', (chunk) => {
          log = (log + chunk).slice(-10_000)
          if (recipe.ready.test(log)) resolve(true)
        })
      }
    })
    if (await Promise.race([ready, exited.then(() => false), sleep(60_000, false, { ref: false })])) return halt
    await halt()
    throw new Error(`${program} did not start:\n${log}`)
  }

  try {
    if (recipe.prepare) {
      const [program, ...args] = recipe.prepare(folder)
      await promisify(execFile)(program, args, options)
    }
    const port = await freePort()
    let halt = await launch(port)
    return {
      port,
      async restart() {
        await halt()
        halt = await launch(port)
      },
      async stop() {
        await halt()
        remove()
      },
    }
  } catch (error) {
    remove()
    throw error
  }
}
