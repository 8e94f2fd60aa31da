import { realpath, stat } from 'node:fs/promises'
import { basename, dirname, isAbsolute, relative, resolve, sep } from 'node:path'
import { send } from '@fastify/send'
import contentDisposition from 'content-disposition'
import { badArgument, FileNotFound, httpError } from '../errors.js'
import { discard } from '../fastify/payload.js'
import type { Exchange } from './exchange.js'

export interface DownloadOptions {
  /** The folder that `path` is relative to, and that it cannot leave, not through a link either. */
  root?: string | undefined
}

const NOT_THERE = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']

/** Makes a file the body, as far as the request's range and preconditions ask for it. */
export async function sendFile(
  exchange: Exchange,
  path: string,
  name: string | undefined,
  root: string | undefined,
): Promise<void> {
  const file = await locate(path, root)
  const { request, reply, output } = exchange
  const options = { root: dirname(file), dotfiles: 'allow', index: false, cacheControl: false } as const
  const { statusCode, headers, stream } = await send(request.raw, `/${encodeURIComponent(basename(file))}`, options)
  if (statusCode >= 400 || output.locked) discard(stream)
  if (statusCode === 404) throw new FileNotFound()
  if (statusCode >= 400) {
    throw Object.assign(
      httpError(statusCode),
      statusCode === 416 && { headers: { 'content-range': headers['Content-Range'] } },
    )
  }
  if (output.locked) return

  // A stored file often has no extension, while the name that it is saved under does.
  const saved = (name ?? basename(path)).toWellFormed().replace(/[\p{Cc}/\\]/gu, '_')
  const type = send.mime.getType(saved)
  if (type !== null) headers['Content-Type'] = send.isUtf8MimeType(type) ? `${type}; charset=utf-8` : type
  if (statusCode === 304 || reply.hasHeader('content-type')) delete headers['Content-Type']

  reply.headers(headers)
  if (statusCode !== 200) reply.raw.statusCode = statusCode
  if (statusCode === 304) return output.replace(undefined, undefined)
  reply.header('content-disposition', contentDisposition(saved, { fallback: saved.replace(/[^ -~]/gu, '_') }))
  output.replace(stream, 'application/octet-stream')
}

async function locate(path: string, root: string | undefined): Promise<string> {
  if (typeof path !== 'string') throw badArgument("A download's path", 'a string', path)
  if (path.includes('\0') || path.split(/[/\\]/).includes('..')) throw new FileNotFound()
  try {
    const file = await realpath(resolve(root ?? '', path))
    const way = root === undefined ? '' : relative(await realpath(root), file)
    if (way.split(sep)[0] !== '..' && !isAbsolute(way) && (await stat(file)).isFile()) return file
  } catch (error) {
    if (!NOT_THERE.includes((error as NodeJS.ErrnoException).code ?? '')) throw error
  }
  throw new FileNotFound()
}
