import type { ServerResponse } from 'node:http'
import { finished, PassThrough, pipeline } from 'node:stream'
import { isWebResponse } from '../fastify/payload.js'
import { Awaiter } from './awaiter.js'

/** The body of a streamed route. */
export class LiveBody {
  readonly stream = new PassThrough().on('error', () => {})
  /** Waits for the route's handler. */
  readonly awaiter = new Awaiter()
  #draining: Promise<void> | undefined

  constructor(response: ServerResponse) {
    // Whatever ends the response, such as a hang-up or a hook that sends something else, leaves nobody to read this.
    finished(response, () => this.abandon())
  }

  /** Whether a write would reach nobody. */
  get isClosed(): boolean {
    return !this.stream.writable
  }

  write(chunk: string | Uint8Array): void {
    // The copy lets the caller use its buffer again.
    if (!this.isClosed) this.stream.write(typeof chunk === 'string' ? chunk : Buffer.from(chunk))
  }

  end(): void {
    if (!this.isClosed) this.stream.end()
  }

  /** Ends with the content of a stream or a `Response`. If that fails, so does this body. */
  endWith(rest: unknown): void {
    pipeline(((isWebResponse(rest) ? rest.body : rest) ?? []) as AsyncIterable<unknown>, this.stream, () => {})
  }

  abandon(): void {
    this.stream.destroy()
  }

  /** A promise while the client is behind. */
  drained(): Promise<void> | undefined {
    if (!this.stream.writableNeedDrain) return undefined
    return (this.#draining ??= new Promise((resolve) => {
      const resume = (): void => {
        this.stream.off('drain', resume).off('close', resume)
        this.#draining = undefined
        resolve()
      }
      this.stream.on('drain', resume).on('close', resume)
    }))
  }
}
