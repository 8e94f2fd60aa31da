import type { IncomingMessage, ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import { finished } from 'node:stream'

const MOST_BYTES = 4 * 1024 * 1024
/** Closing a socket that has unread bytes resets it, and the client may then lose the answer. This lets it read first. */
const GRACE_MS = 2000

/** Reads and drops the rest of a refused body, so that its sender gets the answer. One that goes on for long is cut off. */
export function drain(raw: IncomingMessage, response: ServerResponse): void {
  const { socket } = raw
  let length = 0
  function count(chunk: Buffer | string): void {
    const wasWithin = length <= MOST_BYTES
    if ((length += chunk.length) <= MOST_BYTES) return
    raw.pause()
    if (wasWithin) finished(response, hangUp)
  }
  function hangUp(): void {
    if (raw.httpVersionMajor === 1 && socket instanceof Socket) socket.end()
    setTimeout(() => raw.destroy(), GRACE_MS).unref()
  }
  raw.on('data', count).resume()
}
