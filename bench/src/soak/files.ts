import { opendir } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

export interface Files {
  /** Whatever is in the temporary folder, and the stores' drafts and locks. */
  temporaryFiles: number
  sessionFiles: number
  tokenEntries: number
}

const WORK_FILE = /\.(?:draft|lock)$/
const RETRIES = 4

async function count(folder: string, isKept: (name: string) => boolean): Promise<{ kept: number; work: number }> {
  const found = { kept: 0, work: 0 }
  for await (const { name } of await opendir(folder, { bufferSize: 1024 })) {
    if (WORK_FILE.test(name)) found.work++
    else if (isKept(name)) found.kept++
  }
  return found
}

/** The session plugin keeps one folder there for good, and sweeps the notes in it. */
export async function countTemporaryFolder(): Promise<number> {
  const { kept, work } = await count(tmpdir(), (name) => !name.startsWith('flight_session_moves_'))
  return kept + work
}

export async function countFiles(dataPath: string): Promise<Files> {
  for (let retry = 0; ; retry++) {
    const uploads = await countTemporaryFolder()
    const sessions = await count(join(dataPath, 'sessions'), (name) => name.startsWith('sess_'))
    const tokens = await count(join(dataPath, 'tokens'), (name) => name !== 'format')
    const temporaryFiles = uploads + sessions.work + tokens.work
    if (temporaryFiles === 0 || retry === RETRIES)
      return { temporaryFiles, sessionFiles: sessions.kept, tokenEntries: tokens.kept }
    // On a slow disk, a file may still be on its way out.
    await sleep(500)
  }
}
