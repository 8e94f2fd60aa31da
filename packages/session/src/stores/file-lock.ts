// A writer puts its draft in a folder of its own, and takes the lock by renaming that folder to `<record>.lock`, which
// fails while another draft is in there. It commits by renaming the draft out of the lock. To break a lock is to delete
// the draft in it, after which its writer cannot commit: so even a lock that was only slow is safe to break.
import { randomBytes } from 'node:crypto'
import { chmod, mkdir, readdir, rename, rm, rmdir, stat, unlink, utimes, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

/** The ends of the names of locks and drafts. */
export const WORK_SUFFIX = /\.(?:lock|[\da-f]{16}\.draft)$/

const TOKEN = /^[\da-f]{16}$/
const STALE_MS = 2000
/** What Windows says while a reader or a virus scanner has a file open. */
const HELD_OPEN = ['EPERM', 'EBUSY', 'EACCES']
const TAKEN = ['ENOTEMPTY', 'EEXIST', ...HELD_OPEN]

export interface FileAttributes {
  readonly mode: number
  /** The time of modification, if it is not to be the present. */
  readonly modified: Date | undefined
}

/**
 * Replaces or deletes a file if `check`, called under the lock, agrees. `false` if it does not, or the lock was taken.
 */
export async function replaceIf(
  path: string,
  content: Buffer | undefined,
  { mode, modified }: FileAttributes,
  check: () => boolean,
): Promise<boolean> {
  const token = randomBytes(8).toString('hex')
  const own = `${path}.${token}.draft`
  const lock = `${path}.lock`
  const draft = join(lock, token)

  await mkdir(own)
  try {
    await writeFile(join(own, token), content ?? '', { mode: 0o600, flag: 'wx' })
    if (mode !== 0o600) await chmod(join(own, token), mode)
    if (modified !== undefined) await utimes(join(own, token), modified, modified)
    await rename(own, lock)
  } catch (error) {
    await rm(own, { recursive: true, force: true })
    if (!TAKEN.includes(codeOf(error)) || (error as NodeJS.ErrnoException).syscall !== 'rename') throw error
    await breakIfStale(lock)
    return false
  }

  let committed = false
  try {
    if (!check()) return false
    if (content === undefined) await patiently(() => rm(path, { force: true }))
    // For a deletion too, the draft being there shows that the lock held to the end.
    await patiently(() => (content === undefined ? unlink(draft) : rename(draft, path)))
    return (committed = true)
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return false
    throw error
  } finally {
    if (!committed) await unlink(draft).catch(ignore)
    await rmdir(lock).catch(ignore)
  }
}

/** Clears a lock or a draft's folder that a killed process has left. */
export async function breakIfStale(folder: string, staleMs = STALE_MS): Promise<void> {
  try {
    // Listed first, so that the age is never that of an earlier lock than the draft's.
    const drafts = await readdir(folder)
    // An empty lock is free, but a draft's folder is also empty just before its writer fills it.
    const free = drafts.length === 0 && folder.endsWith('.lock')
    if (!free && Math.abs(Date.now() - (await stat(folder)).ctimeMs) < staleMs) return
    for (const draft of drafts) if (TOKEN.test(draft)) await unlink(join(folder, draft))
    await rmdir(folder)
  } catch {
    // Its owner has finished, or another writer has it by now.
  }
}

async function patiently(operation: () => Promise<void>): Promise<void> {
  for (let delay = 5; ; delay *= 2) {
    try {
      return await operation()
    } catch (error) {
      if (!HELD_OPEN.includes(codeOf(error)) || delay > 640) throw error
      await sleep(delay)
    }
  }
}

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? ''
}

function ignore(): void {}
