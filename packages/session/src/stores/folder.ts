import { chmod, lstat, mkdir, mkdtemp, rmdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { BadFolder, reasonOf } from '../errors.js'

const STICKY = 0o1000

/**
 * Makes sure that the folder is there and can be written, and gives the mode for its files.
 *
 * @param shared Whether PHP uses it too, perhaps as another user. Its mode is then left alone, and files follow it.
 */
export async function prepareFolder(path: string, shared: boolean): Promise<number> {
  try {
    await mkdir(path, { recursive: true, mode: 0o700 })
    const folder = await stat(path)
    if (!shared) await claim(path, folder.uid, folder.mode)
    await rmdir(await mkdtemp(join(path, '.probe-')))
    return shared && folder.mode & 0o020 ? 0o660 : 0o600
  } catch (error) {
    throw error instanceof BadFolder ? error : new BadFolder(path, `it cannot be written (${reasonOf(error)})`)
  }
}

async function claim(path: string, owner: number, mode: number): Promise<void> {
  const user = process.geteuid?.()
  if (user === undefined) return
  // In the temporary folder, anyone could have put a folder or a link under this name first.
  const linker = (await lstat(path)).uid
  if (owner !== user || (linker !== user && linker !== 0)) throw new BadFolder(path, 'another user owns it')
  if (mode & STICKY) throw new BadFolder(path, 'all users share it')
  if (mode & 0o077) await chmod(path, mode & 0o700)
}
