// What it takes to run a database or a Redis of the machine's, for the benchmarks and the soak alike.
import { execFileSync, type SpawnOptionsWithoutStdio } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, readdirSync } from 'node:fs'
import { createServer } from 'node:net'
import { delimiter, join } from 'node:path'
import { listenOn } from './contenders.js'

// Debian keeps these programs off a user's PATH.
const POSTGRES = '/usr/lib/postgresql'
const versions = existsSync(POSTGRES) ? readdirSync(POSTGRES).sort((a, b) => Number(b) - Number(a)) : []
const folders = [
  ...(process.env.PATH ?? '').split(delimiter),
  '/usr/sbin',
  ...versions.map((version) => join(POSTGRES, version, 'bin')),
]

export function hasServerProgram(program: string): boolean {
  return folders.some((folder) => existsSync(join(folder, program)))
}

/** Gives the folder to the user that a server will run as, and returns the options that start it there. */
export function handOver(folder: string): Pick<SpawnOptionsWithoutStdio, 'uid' | 'gid' | 'cwd' | 'env'> {
  // The databases refuse to run as root.
  const [uid, gid] =
    process.getuid?.() === 0 ? ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody']))) : []
  if (uid && gid) chownSync(folder, uid, gid)
  return { uid, gid, cwd: folder, env: { PATH: folders.join(delimiter), LC_ALL: 'C' } }
}

export async function freePort(): Promise<string> {
  const probe = createServer()
  const { port } = new URL(await listenOn(probe))
  await once(probe.close(), 'close')
  return port
}
