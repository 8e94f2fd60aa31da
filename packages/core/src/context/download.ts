import { realpath, stat } from 'node:fs/promises'
import { basename, dirname, isAbsolute, relative, resolve, sep } from 'node:path'
import { send } from '@fastify/send'
import contentDisposition from 'content-disposition'
import { badArgument, FileNotFound, httpError } from '../base/errors.js'
import { discard } from '../fastify/payload.js'
import { isRead } from '../http/conditional.js'
import type { Exchange } from '../exchange/exchange.js'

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
  // Ranges and preconditions are about the resource at the URL, which the result of a POST or an error's body is not.
  const asking =
    isRead(request.method) && reply.statusCode < 300 ? request.raw : ({ headers: {} } as typeof request.raw)
  const { statusCode, headers, stream } = await send(asking, `/${encodeURIComponent(basename(file))}`, options)
  if (statusCode >= 400 || output.locked) discard(stream)
  if (statusCode === 404) throw new FileNotFound()
  if (statusCode >= 400) {
    throw Object.assign(
      httpError(statusCode),
      statusCode === 416 && { headers: { 'content-range': headers['Content-Range'] } },
    )
  }
  if (output.locked) return
  output.replace(undefined, undefined)

  // A stored file often has no extension, while the name that it is saved under does.
  const saved = (name || basename(path)).toWellFormed().replace(/[\p{Cc}/\\]/gu, '_')
  const type = send.mime.getType(saved)
  if (type !== null) headers['Content-Type'] = send.isUtf8MimeType(type) ? `${type}; charset=utf-8` : type
  if (statusCode === 304 || reply.hasHeader('content-type')) delete headers['Content-Type']

  if (statusCode === 304) discard(stream)
  else {
    headers['Content-Disposition'] = contentDisposition(saved, { fallback: saved.replace(/[^ -~]/gu, '_') })
    output.replace(stream, 'application/octet-stream')
  }
  describeFile(exchange, statusCode, headers)
}

/** Sets the file's status and headers, for as long as it is the body. */
function describeFile(exchange: Exchange, status: number, headers: Record<string, string>): void {
  const { reply, output } = exchange
  const earlier = reply.statusCode
  reply.headers(headers)
  if (status !== 200) reply.raw.statusCode = status
  output.retract = retract

  function retract(): void {
    output.retract = undefined
    const current = exchange.reply
    for (const [name, value] of Object.entries(headers))
      if (current.getHeader(name) === value) current.removeHeader(name)
    if (status !== 200 && current.statusCode === status) current.raw.statusCode = earlier
  }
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
