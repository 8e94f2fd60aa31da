import { once } from 'node:events'
import { ReadStream } from 'node:fs'
import { realpath, stat } from 'node:fs/promises'
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import { basename, dirname, isAbsolute, relative, resolve, sep } from 'node:path'
import { send } from '@fastify/send'
import contentDisposition from 'content-disposition'
import type { FastifyReply } from 'fastify'
import { badArgument, FileNotFound, httpError } from '../base/errors.js'
import type { Exchange } from '../exchange/exchange.js'
import { discard } from '../fastify/payload.js'
import { isRead, settleValidators, type Validators } from '../http/conditional.js'

export interface DownloadOptions {
  /** The folder that `path` is relative to, and that it cannot leave, not through a link either. */
  root?: string | undefined
}

const NOT_THERE = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']

/** Makes a file the body, as far as the request's range and preconditions ask for it. The file is open when it returns. */
export async function sendFile(
  exchange: Exchange,
  path: string,
  name: string | undefined,
  root: string | undefined,
): Promise<void> {
  const { file, size } = await locate(path, root)
  const { request, reply, output } = exchange
  // An earlier download's headers must not be taken for the handler's.
  if (output.hasOwnHeaders) output.replace(undefined, undefined)
  const own: Validators = { tag: headerOf(reply, 'etag'), date: headerOf(reply, 'last-modified') }

  // Ranges and preconditions are about the resource at the URL, which the result of a POST or an error's body is not.
  const asked = isRead(request.method) && reply.statusCode < 300 ? request.headers : {}
  const { verdict, remaining } = settleValidators({ method: request.method, headers: asked }, own)
  if (verdict === 412) throw httpError(412)
  if (verdict === 304) return makeBody(exchange, undefined, 304, {})

  const asking = { method: request.method, headers: withinFile(remaining, size) } as IncomingMessage
  const { statusCode, headers, stream } = await send(asking, `/${encodeURIComponent(basename(file))}`, {
    root: dirname(file),
    dotfiles: 'allow',
    index: false,
    cacheControl: false,
    etag: own.tag === undefined,
    lastModified: own.date === undefined,
  })
  if (statusCode >= 300) discard(stream)
  if (statusCode === 404) throw new FileNotFound()
  if (statusCode >= 400) {
    const range = statusCode === 416 && { headers: { 'content-range': headers['Content-Range'] } }
    throw Object.assign(httpError(statusCode), range)
  }
  if (statusCode === 304) {
    delete headers['Content-Type']
    return makeBody(exchange, undefined, 304, headers)
  }

  if (stream instanceof ReadStream && stream.pending) await once(stream, 'ready').catch(asNotFound)
  makeBody(exchange, stream, statusCode, savedAs(reply, name || basename(path), headers))
}

/** A stored file often has no extension, while the name that it is saved under does. */
function savedAs(reply: FastifyReply, name: string, headers: Record<string, string>): Record<string, string> {
  const saved = name.toWellFormed().replace(/[\p{Cc}/\\]/gu, '_')
  const type = send.mime.getType(saved)
  if (type !== null) headers['Content-Type'] = send.isUtf8MimeType(type) ? `${type}; charset=utf-8` : type
  if (reply.hasHeader('content-type')) delete headers['Content-Type']

  // A disposition of the handler's stays. One that is only a word, such as "inline", gets the file's name.
  const disposition = headerOf(reply, 'content-disposition')?.trim() ?? 'attachment'
  const fallback = saved.replace(/[^ -~]/gu, '_')
  if (/^\w+$/.test(disposition))
    headers['Content-Disposition'] = contentDisposition(saved, { type: disposition, fallback })
  return headers
}

/** The status and the headers hold for as long as the file is the body. */
function makeBody({ reply, output }: Exchange, stream: unknown, status: number, headers: Record<string, string>): void {
  if (output.isClosed) return discard(stream)
  const earlier = reply.statusCode
  function retract(): void {
    for (const [name, value] of Object.entries(headers)) if (reply.getHeader(name) === value) reply.removeHeader(name)
    if (status !== 200 && reply.statusCode === status) reply.raw.statusCode = earlier
  }
  output.replace(stream, stream === undefined ? undefined : 'application/octet-stream', retract)
  reply.headers(headers)
  if (status !== 200) reply.raw.statusCode = status
}

/** A request for more last bytes than there are gets the whole file (RFC 9110, section 14.1.2). */
function withinFile(headers: IncomingHttpHeaders, size: number): IncomingHttpHeaders {
  const suffix = Number(/^bytes=-(\d+)$/.exec(headers.range ?? '')?.[1])
  return suffix > size ? { ...headers, range: size === 0 ? undefined : 'bytes=0-' } : headers
}

function headerOf(reply: FastifyReply, name: string): string | undefined {
  return reply.getHeader(name)?.toString()
}

async function locate(path: string, root: string | undefined): Promise<{ file: string; size: number }> {
  if (typeof path !== 'string') throw badArgument("A download's path", 'a string', path)
  if (path.includes('\0') || path.split(/[/\\]/).includes('..')) throw new FileNotFound()
  const file = await realpath(resolve(root ?? '', path)).catch(asNotFound)
  const way = root === undefined ? '' : relative(await realpath(root).catch(asNotFound), file)
  if (way.split(sep)[0] === '..' || isAbsolute(way)) throw new FileNotFound()
  const stats = await stat(file).catch(asNotFound)
  if (!stats.isFile()) throw new FileNotFound()
  return { file, size: stats.size }
}

function asNotFound(error: NodeJS.ErrnoException): never {
  throw NOT_THERE.includes(error.code ?? '') ? new FileNotFound() : error
}
