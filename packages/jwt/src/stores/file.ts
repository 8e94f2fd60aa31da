// Format 1 is a folder. Its file "format" holds the line below, and each key is a file named by the key's SHA-256 in
// hex, holding its expiry in Unix seconds. Creating and deleting a file are atomic, so processes need no lock.
import { hash, randomUUID } from 'node:crypto'
import { statSync } from 'node:fs'
import { mkdir, open, opendir, readFile, rename, rm, stat, unlink, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { BadOption, BadStore, reasonOf } from '../errors.js'
import type { TokenStore } from './store.js'

const FORMAT = 'fastify-flight tokens 1\n'
const ENTRY = /^[\da-f]{64}$/
const DRAFT = /^[\da-f-]{36}\.draft$/
const STRAY_MS = 60_000

/**
 * Keeps the keys in a folder, where they outlive a restart and the processes of one machine share them.
 *
 * @example
 * await app.register(jwt, { secret, store: fileStore('var/tokens') })
 */
export function fileStore(path: string): TokenStore {
  if (typeof path !== 'string' || path === '') throw new BadOption('store', 'needs the path of a folder')
  const folder = resolve(path)
  const marker = join(folder, 'format')
  const fileOf = (key: string): string => join(folder, hash('sha256', key))

  /** Without this, a folder that has gone would say that nothing is revoked. */
  function absent(): false {
    statSync(marker)
    return false
  }

  async function publish(file: string, content: string): Promise<void> {
    const draft = join(folder, `${randomUUID()}.draft`)
    await writeFile(draft, content, { mode: 0o600, flush: true })
    await rename(draft, file)
    await flush(folder)
  }

  return {
    async open() {
      let found: string
      try {
        await mkdir(folder, { recursive: true, mode: 0o700 })
        found = await readFile(marker, 'utf8').catch((error: unknown) =>
          reasonOf(error) === 'ENOENT' ? FORMAT : Promise.reject(error),
        )
        // Written every time, to find out now if the folder cannot be.
        if (found === FORMAT) await publish(marker, FORMAT)
      } catch (error) {
        throw new BadStore(folder, `it is not a folder that can be written (${reasonOf(error)})`)
      }
      if (found !== FORMAT)
        throw new BadStore(folder, 'its format is not one that this version knows. Upgrade, or use another folder')
    },

    has: (key) => statSync(fileOf(key), { throwIfNoEntry: false }) !== undefined || absent(),

    add: (key, expires) => publish(fileOf(key), `${Math.ceil(expires)}\n`),

    async take(key) {
      try {
        await unlink(fileOf(key))
      } catch (error) {
        if (reasonOf(error) === 'ENOENT') return absent()
        throw error
      }
      await flush(folder)
      return true
    },

    async sweep() {
      for await (const { name } of await opendir(folder)) {
        const file = join(folder, name)
        // Another process may be sweeping too.
        if (await isOver(file, name).catch(() => false)) await rm(file, { force: true })
      }
    },
  }
}

async function isOver(file: string, name: string): Promise<boolean> {
  if (DRAFT.test(name)) return (await stat(file)).mtimeMs + STRAY_MS < Date.now()
  // An entry that cannot be read stays, since it may be a revocation.
  return ENTRY.test(name) && Number.parseInt(await readFile(file, 'utf8'), 10) * 1000 <= Date.now()
}

/** Makes a change to the folder's entries last through a power cut. Windows has no such call. */
async function flush(folder: string): Promise<void> {
  if (process.platform === 'win32') return
  const handle = await open(folder)
  await handle.sync().finally(() => handle.close())
}
