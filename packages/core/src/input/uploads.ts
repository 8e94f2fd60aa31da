import { randomUUID } from 'node:crypto'
import { createWriteStream } from 'node:fs'
import { copyFile, mkdtemp, rename, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { basename, dirname, join, resolve } from 'node:path'
import type { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { UploadGone } from '../base/errors.js'

/**
 * A file from a form. It is removed after the response, unless it has been moved.
 *
 * @example
 * await ctx.request.getFile('avatar')?.moveTo(`uploads/${randomUUID()}.png`)
 */
export interface UploadedFile {
  /** The client's name for it, without folders or control characters. It is for showing, not for naming a file. */
  readonly name: string
  /** The type that the client claims. */
  readonly type: string
  /** In bytes. */
  readonly size: number
  /** Where the file is now. */
  readonly path: string
  /** Moves the file, replacing any that is there. The folder must exist. */
  moveTo(path: string): Promise<void>
}

/** Uploads by field name, nested by brackets. A name that has several files holds an array. */
export interface UploadedFiles {
  readonly [name: string]: UploadedFile | readonly UploadedFile[] | UploadedFiles | undefined
}

export class Upload implements UploadedFile {
  readonly name: string
  readonly type: string
  size: number
  #path: string
  readonly #folder: UploadFolder

  constructor(name: string, type: string, folder: UploadFolder) {
    this.name = name.replace(/\p{Cc}/gu, '').replace(/^\.{1,2}$/, '')
    this.type = type
    this.size = 0
    this.#path = ''
    this.#folder = folder
  }

  get path(): string {
    return this.#path
  }

  receive(content: Readable): Promise<void> {
    return this.#folder.use(async (folder) => {
      this.#path = join(folder, randomUUID())
      const file = createWriteStream(this.#path, { flags: 'wx' })
      await pipeline(content, file)
      this.size = file.bytesWritten
    })
  }

  moveTo(path: string): Promise<void> {
    return this.#folder.use(async () => {
      const target = resolve(path)
      await move(this.#path, target)
      this.#path = target
    })
  }
}

/** One request's temporary folder. Only its owner can enter it, so the files in it can have ordinary modes. */
export class UploadFolder {
  readonly #parent: string | undefined
  readonly #work: Promise<unknown>[] = []
  #path: Promise<string> | undefined
  #removed = false

  constructor(parent: string | undefined) {
    this.#parent = parent
  }

  get hasFiles(): boolean {
    return this.#path !== undefined
  }

  /** The folder is made on first use, and stays until all its uses have ended. */
  use(work: (folder: string) => Promise<void>): Promise<void> {
    if (this.#removed) return Promise.reject(new UploadGone())
    this.#path ??= mkdtemp(join(this.#parent ?? tmpdir(), 'flight-upload-'))
    const done = this.#path.then(work)
    this.#work.push(done)
    return done
  }

  async remove(): Promise<void> {
    this.#removed = true
    await Promise.allSettled(this.#work)
    const path = await this.#path?.catch(() => undefined)
    if (path !== undefined) await rm(path, { recursive: true, force: true, maxRetries: 3 })
  }
}

async function move(from: string, to: string): Promise<void> {
  try {
    return await rename(from, to)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error
  }
  // Across file systems the copy gets its name last, so that nobody sees half a file.
  const draft = join(dirname(to), `.${basename(from)}`)
  try {
    await copyFile(from, draft)
    await rename(draft, to)
  } finally {
    await rm(draft, { force: true })
  }
  await rm(from)
}
