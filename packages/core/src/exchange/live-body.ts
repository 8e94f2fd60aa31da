import { PassThrough, pipeline } from 'node:stream'
import { isWebResponse } from '../fastify/payload.js'

/** The body of a streamed route, once it has begun. */
export class LiveBody {
  readonly stream = new PassThrough()

  write(chunk: string | Uint8Array): void {
    if (this.stream.writable) this.stream.write(chunk)
  }

  /** Ends with the content of a stream or a `Response`. If that fails, so does this body. */
  finishWith(rest: unknown): void {
    pipeline(((isWebResponse(rest) ? rest.body : rest) ?? []) as AsyncIterable<unknown>, this.stream, () => {})
  }

  /** Whether the client has hung up, or asked only for the headers. */
  get abandoned(): boolean {
    return this.stream.destroyed && !this.stream.writableEnded
  }

  /** A promise while the client is behind. */
  drained(): Promise<void> | undefined {
    if (!this.stream.writableNeedDrain) return undefined
    return new Promise((resolve) => {
      const resume = (): void => {
        this.stream.off('drain', resume).off('close', resume)
        resolve()
      }
      this.stream.on('drain', resume).on('close', resume)
    })
  }
}
