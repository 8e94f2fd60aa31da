import type { IncomingMessage, ServerResponse } from 'node:http'
import { mediaTypeOf } from './media-type.js'
import { multipartParser } from './multipart.js'

/** The methods that a POST may ask for. */
export const OVERRIDES: readonly string[] = ['PUT', 'PATCH', 'DELETE']

const PEEK_SIZE = 64 * 1024
const FIELD = /(?:^|&)(?:_|%5[Ff])method=([A-Za-z]*)(?:&|\r?\n?$)/

/** The method that a POST asks for in its header or its query. */
export function overrideInHead(raw: IncomingMessage, query: string): string | undefined {
  return allowed(raw.headers['x-http-method-override']) ?? (query === '' ? undefined : allowed(FIELD.exec(query)?.[1]))
}

export function hasForm({ headers }: IncomingMessage): boolean {
  const { kind } = mediaTypeOf(headers['content-type'])
  return (kind === 'form' || kind === 'multipart') && headers['content-length'] !== '0'
}

/**
 * Looks for `_method` at the start of a form, and puts back what it has read. This happens before routing, so that
 * only the target route's hooks run. `done` is not called if the client hangs up first.
 */
export function overrideInForm(
  raw: IncomingMessage,
  response: ServerResponse,
  done: (method: string | undefined) => void,
): void {
  function onReadable(): void {
    // This gives nothing until that many bytes are there, or the body has ended.
    const start = raw.read(PEEK_SIZE) as Buffer | string | null
    if (start === null) return
    raw.unshift(start)
    stop()
    findField(Buffer.from(start), raw.headers['content-type']!, (value) => done(allowed(value)))
  }
  function onEnd(): void {
    stop()
    done(undefined)
  }
  function stop(): void {
    raw.off('readable', onReadable).off('end', onEnd)
  }
  raw.on('readable', onReadable).on('end', onEnd)
  // Node.js drains an unread body only if nobody has begun it, and the connection would stall on the rest.
  response.once('finish', () => raw.resume())
}

/** The method that a form which has been read asks for. */
export function overrideInBody(body: unknown): string | undefined {
  return allowed((body as { _method?: unknown } | null | undefined)?._method)
}

function findField(start: Buffer, contentType: string, done: (value: string | undefined) => void): void {
  if (mediaTypeOf(contentType).kind === 'form') {
    const text = start.toString('latin1').replace(/^\xEF\xBB\xBF/, '')
    // The last value of a longer form may be cut short.
    return done(FIELD.exec(start.length < PEEK_SIZE ? text : text.slice(0, text.lastIndexOf('&') + 1))?.[1])
  }
  if (!start.includes('_method') || !/boundary\s*=/i.test(contentType)) return done(undefined)

  let value: string | undefined
  const parser = multipartParser(contentType).on('error', () => {})
  parser.on('file', (name, part, fileName: string | undefined) => {
    const wanted = name === '_method' && fileName === undefined && value === undefined
    if (wanted) value = ''
    part
      .on('error', () => {})
      .on('data', (chunk: Buffer) => {
        if (wanted) value += chunk.toString('latin1')
      })
  })
  // The parser gets no end, since this is only the body's start. It does no I/O, so one turn of the loop is enough.
  parser.write(start)
  setImmediate(() => done(value))
}

function allowed(method: unknown): string | undefined {
  const name = typeof method === 'string' ? method.trim().toUpperCase() : undefined
  return OVERRIDES.find((override) => override === name)
}
