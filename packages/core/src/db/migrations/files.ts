import { createHash } from 'node:crypto'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { badArgument } from '../arguments.js'
import { BadMigration } from '../errors.js'

export interface Migration {
  /** The number that the name starts with, without leading zeros. */
  version: string
  name: string
  sql: string
  checksum: string
}

const LONGEST_VERSION = 40

/** Gives the folder's migrations in numeric order. */
export async function readMigrations(folder: unknown): Promise<Migration[]> {
  const path = folder instanceof URL ? fileURLToPath(folder) : folder
  if (typeof path !== 'string' || path === '')
    throw badArgument('The folder of migrate()', 'a path or a file URL', folder)
  const names = await readdir(path).catch(unreadable(path))
  const byVersion = new Map<string, Migration>()

  // Editors and macOS leave hidden files beside the real ones.
  for (const name of names.filter((name) => /^[^.].*\.sql$/i.test(name)).sort()) {
    const version = /^0*(\d+)/.exec(name)?.[1]
    if (version === undefined || version.length > LONGEST_VERSION) {
      throw new BadMigration(
        name,
        `must start with a number of up to ${LONGEST_VERSION} digits, as "001-users.sql" does`,
      )
    }
    const twin = byVersion.get(version)
    if (twin) throw new BadMigration(name, `has the same number as "${twin.name}". Give each file its own`)
    const sql = decode(await readFile(join(path, name)).catch(unreadable(name)), name)
    byVersion.set(version, { version, name, sql, checksum: createHash('sha256').update(sql.trimEnd()).digest('hex') })
  }
  return [...byVersion.values()].sort((a, b) => (BigInt(a.version) < BigInt(b.version) ? -1 : 1))
}

const unreadable =
  (name: string) =>
  (cause: NodeJS.ErrnoException): never => {
    throw new BadMigration(name, `cannot be read (${cause.code})`, { cause })
  }

/** Gives the same text however the file was saved, so that a checkout on Windows is no change. */
function decode(bytes: Buffer, name: string): string {
  const mark = bytes.toString('hex', 0, 2)
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8'
  let text: string
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    const before = new TextDecoder(encoding).decode(bytes).split('\ufffd', 1)[0] ?? ''
    throw new BadMigration(
      name,
      `is not valid ${encoding.toUpperCase()} in line ${before.split('\n').length}. Save it as UTF-8`,
    )
  }
  if (text.includes('\0'))
    throw new BadMigration(name, 'has a NUL character, as UTF-16 without a byte-order mark does. Save it as UTF-8')
  return text.replace(text.includes('\n') ? /\r+\n/g : /\r/g, '\n')
}
