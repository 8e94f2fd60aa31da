import { randomBytes, randomUUID } from 'node:crypto'
import { link, readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Config } from './config.js'

/** The environment variable of this name, or else a key that is made once and kept in the data folder. */
export async function loadKey({ env, dataPath }: Config, variable: string): Promise<string> {
  const given = env[variable]
  if (given) return given

  const file = join(dataPath, `${variable.toLowerCase()}.key`)
  const draft = `${file}.${randomUUID()}`
  await writeFile(draft, randomBytes(32).toString('base64url'), { mode: 0o600, flush: true })
  try {
    // A link never replaces a file, so processes that start together agree on the first one's key.
    await link(draft, file)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  } finally {
    await rm(draft)
  }
  return (await readFile(file, 'utf8')).trim()
}
