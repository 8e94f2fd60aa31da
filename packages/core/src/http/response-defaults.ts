import { toFunction, type Callable } from '../extension/callable.js'
import { headerEntries, type HeaderArguments, type HeaderValue } from './headers.js'

/** Changes a response's body just before it is sent. A body of bytes arrives as a Buffer; a stream is left alone. */
export type BodyCallback = { call(body: string): string | Uint8Array | Promise<string | Uint8Array> }['call']

/**
 * `app.flight.response`: what every Flight response starts with.
 *
 * @example
 * app.flight.response.header('X-Frame-Options', 'DENY')
 */
export class ResponseDefaults {
  /** @internal */
  headers: Record<string, HeaderValue> | undefined
  /** @internal */
  callbacks: readonly BodyCallback[] | undefined

  /** Sets one header, or several from an object. */
  header(...header: HeaderArguments): this {
    for (const [name, value] of headerEntries(header)) this.headers = { ...this.headers, [name.toLowerCase()]: value }
    return this
  }

  /** Flight's other name for `header`. */
  setHeader(...header: HeaderArguments): this {
    return this.header(...header)
  }

  /** Adds a callback for every body. These run before the ones that a request adds. */
  addResponseBodyCallback(callback: Callable<BodyCallback>): this {
    this.callbacks = [...(this.callbacks ?? []), toFunction(callback, 'A body callback')]
    return this
  }
}
