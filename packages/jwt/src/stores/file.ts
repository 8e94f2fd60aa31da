// Format 1 is a folder. Its file "format" holds the line below, and each key is a file named by the key's SHA-256 in
// hex. The file's first line is the key's expiry in Unix seconds, and a second line is its number if it has one.
// Creating and deleting a file are atomic, so processes need no lock.
import { hash, randomUUID } from 'node:crypto'
import { accessSync, readFileSync, statSync } from 'node:fs'
import { mkdir, open, readFile, rename, unlink, writeFile } from 'node:fs/promises'
import { join, resolve, sep } from 'node:path'
import { refuseExtra } from '../checks.js'
import { BadOption, BadStore, reasonOf } from '../errors.js'
import { absenceTests } from './absence.js'
import type { TokenStore } from './store.js'
import { Sweeper } from './sweeper.js'

const FORMAT = 'fastify-flight tokens 1\n'

/**
 * Keeps the keys in a folder, where they outlive a restart and the processes of one machine share them.
 *
 * @example
 * await app.register(jwt, { secret, store: fileStore('var/tokens') })
 */
export function fileStore(path: string): TokenStore
export function fileStore(path: string, ...extra: unknown[]): TokenStore {
  refuseExtra('fileStore', extra)
  if (typeof path !== 'string' || path === '') throw new BadOption('store', 'needs the path of a folder')
  const folder = resolve(path)
  const marker = join(folder, 'format')
  const sweeper = new Sweeper(folder)
  const nameOf = (key: string): string => hash('sha256', key)
  const fileOf = (key: string): string => folder + sep + nameOf(key)

  /** Without this, a folder that has gone would say that nothing is revoked. */
  function absent(): false {
    accessSync(marker)
    return false
  }

  async function publish(file: string, content: string): Promise<void> {
    const draft = join(folder, `${randomUUID()}.draft`)
    await writeFile(draft, content, { mode: 0o600, flush: true })
    await rename(draft, file)
    await flush(folder)
  }

  async function write(key: string, expires: number, ...value: number[]): Promise<void> {
    await publish(fileOf(key), `${[Math.ceil(expires), ...value].join('\n')}\n`)
    sweeper.remember(nameOf(key), Math.ceil(expires))
  }

  const has = (key: string): boolean => exists(fileOf(key)) || absent()

  const store: TokenStore = {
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

    has,

    add: (key, expires) => write(key, expires),

    setNumber: (key, value, expires) => write(key, expires, value),

    getNumber(key) {
      try {
        return Number(readFileSync(fileOf(key), 'utf8').split('\n')[1])
      } catch (error) {
        if (reasonOf(error) === 'ENOENT') return absent() || undefined
        throw error
      }
    },

    async take(key) {
      try {
        await unlink(fileOf(key))
      } catch (error) {
        if (reasonOf(error) === 'ENOENT') return absent()
        throw error
      }
      sweeper.forget(nameOf(key))
      await flush(folder)
      return true
    },

    sweep: () => sweeper.sweep(),

    stopSweep: () => sweeper.stop(),
  }

  absenceTests.set(store, (keys) => {
    const files = keys.map(fileOf)
    return () => {
      try {
        return store.has === has && !(files.some(exists) || absent())
      } catch {
        return false
      }
    }
  })
  return store
}

function exists(file: string): boolean {
  return statSync(file, { throwIfNoEntry: false }) !== undefined
}

/** Makes a change to the folder's entries last through a power cut. Windows has no such call. */
async function flush(folder: string): Promise<void> {
  if (process.platform === 'win32') return
  const handle = await open(folder)
  await handle.sync().finally(() => handle.close())
}
