import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { CommandError } from '../errors.js'

export interface ProjectFile {
  readonly path: string
  readonly content: string | Uint8Array
  readonly mode?: number
}

export function refuseUnlessEmpty(folder: string): void {
  if (!existsSync(folder)) return
  if (!statSync(folder).isDirectory()) throw new CommandError(`${folder} is a file. Give a new or an empty folder.`)
  const [first] = readdirSync(folder)
  if (first !== undefined)
    throw new CommandError(`${folder} is not empty: it has "${first}". Give a new or an empty folder.`)
}

/** Writes all of the files or none. A folder that exists is filled and not replaced, since a shell may be in it. */
export function fillFolder(folder: string, files: readonly ProjectFile[]): void {
  const made: string[] = []
  function makeFolder(path: string): void {
    if (existsSync(path)) return
    makeFolder(dirname(path))
    mkdirSync(path)
    made.push(path)
  }

  // Time has passed since the first look. From here on, whatever is in the folder is ours to remove.
  refuseUnlessEmpty(folder)
  try {
    for (const { path, content, mode } of files) {
      const file = join(folder, path)
      makeFolder(dirname(file))
      made.push(file)
      writeFileSync(file, content, { mode })
    }
  } catch (error) {
    for (const path of made.reverse()) if (existsSync(path)) rmSync(path, { recursive: true })
    throw error
  }
}
