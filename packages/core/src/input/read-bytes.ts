import type { Readable } from 'node:stream'
import { BodyTooLarge, BrokenBody } from '../base/errors.js'

/** A body, perhaps behind a `preParsing` hook that counts what it has decompressed. */
export type Payload = Readable & { receivedEncodedLength?: number }

const EMPTY = Buffer.alloc(0)

/** Reads a whole body of at most `limit` bytes. One that announces more is refused unread. */
export function readBytes(
  payload: Payload,
  announced: number,
  limit: number,
  done: (error: Error | null, bytes: Buffer) => void,
): void {
  if (announced > limit) return done(new BodyTooLarge(limit), EMPTY)
  const chunks: Buffer[] = []
  let length = 0
  let finished = false
  if (payload.readableEnded) return onEnd()
  payload.on('data', onData).on('end', onEnd).on('error', onError).resume()

  function onData(chunk: Buffer | string): void {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk
    length += bytes.length
    if (length > limit || (payload.receivedEncodedLength ?? 0) > limit) finish(new BodyTooLarge(limit))
    // A body that drips in a byte at a time would otherwise take a hundred times its size.
    else if (chunks.push(bytes) === 1024) chunks.splice(0, 1024, Buffer.concat(chunks))
  }

  function onEnd(): void {
    const complete = Number.isNaN(announced) || (payload.receivedEncodedLength || length) === announced
    finish(complete ? null : new BrokenBody('its length is not the one in Content-Length'))
  }

  function onError(error: Error): void {
    finish('statusCode' in error ? error : new BrokenBody(error.message, { cause: error }))
  }

  function finish(error: Error | null): void {
    if (finished) return
    finished = true
    // A stream that has ended can keep its listeners, and one that has not must still have one for errors.
    if (error === null) return done(null, chunks.length === 1 ? chunks.pop()! : Buffer.concat(chunks.splice(0)))
    payload.off('data', onData).off('end', onEnd)
    chunks.length = 0
    done(error, EMPTY)
  }
}

/** Whether the whole body is still to come. `readableDidRead` cannot tell, since the search for `_method` reads ahead. */
export function isUnread(raw: Readable): boolean {
  return !raw.readableEnded && raw.listenerCount('data') + raw.listenerCount('readable') === 0
}
