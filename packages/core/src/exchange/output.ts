import { finished } from 'node:stream'
import { BodyIsStream } from '../base/errors.js'
import { adopt, discard, isStream } from '../fastify/payload.js'
import { hasOwnSerializer } from '../fastify/replies.js'
import { escapeHtml, isHtml } from '../http/html.js'
import type { BodyCallback } from '../http/response-defaults.js'
import type { Progress } from './progress.js'

export const HTML = 'text/html; charset=utf-8'
export const TEXT = 'text/plain; charset=utf-8'
export const JSON_TYPE = 'application/json; charset=utf-8'

type Sink = (chunk: string | Uint8Array) => void

/** The body of a response while it is being put together. */
export class Output {
  private readonly progress: Progress
  private content: unknown = undefined
  /** Once bytes have been written, what follows `content`. Joining at each write would take quadratic time. */
  private pieces: Uint8Array[] | undefined = undefined
  private contentType: string | undefined = undefined
  private ownCallbacks: readonly BodyCallback[] | undefined = undefined
  /** Takes text straight to the client, on a streamed route. */
  private sink: Sink | undefined = undefined
  /** Whether the content type header is only `type`, put there when a stream began. */
  private typeSent = false
  /** Every stream that has been the body. */
  private streams: unknown[] | undefined = undefined
  private retract: (() => void) | undefined = undefined

  constructor(progress: Progress) {
    this.progress = progress
  }

  /** Text, bytes, a stream, or data that is still to be serialised, so that Fastify's schemas and hooks apply to it. */
  get body(): unknown {
    if (this.pieces !== undefined) this.content = Buffer.concat(this.pieces)
    this.pieces = undefined
    return this.content
  }

  /** The content type, unless a header says otherwise. */
  get type(): string | undefined {
    return this.contentType
  }

  get callbacks(): readonly BodyCallback[] | undefined {
    return this.ownCallbacks
  }

  /** Whether the body has headers of its own, as a download does. */
  get hasOwnHeaders(): boolean {
    return this.retract !== undefined
  }

  /** After a halt, or once the response has gone, what is there is final. */
  get isClosed(): boolean {
    return this.progress.isFrozen || this.progress.isDone
  }

  append(chunk: string | Uint8Array, type: string): void {
    if (this.isClosed) return
    this.contentType ??= type
    if (this.sink !== undefined) this.sink(chunk)
    else if (this.pieces !== undefined) this.pieces.push(Buffer.from(chunk))
    else if (isStream(this.content)) throw new BodyIsStream()
    else if (typeof chunk === 'string' && !(this.content instanceof Uint8Array)) this.content = this.text() + chunk
    else
      this.pieces = [this.content instanceof Uint8Array ? this.content : Buffer.from(this.text()), Buffer.from(chunk)]
  }

  /** @param retract Takes back the headers and the status that belong to this body alone, if another takes its place. */
  replace(body: unknown, type: string | undefined, retract?: () => void): void {
    if (this.isClosed) return body === this.content ? undefined : discard(body)
    if (body !== this.content) discard(this.content)
    if (retract !== this.retract) this.retract?.()
    this.retract = retract
    this.content = body
    this.pieces = undefined
    this.contentType = type
    if (isStream(body)) this.own(body)
  }

  /** Puts a stream in the place of the body, which it may be reading from. */
  wrapStream(stream: unknown): void {
    this.content = undefined
    this.replace(stream, undefined, this.retract)
  }

  /** A type other than HTML stays, or text that is read, cleared and written again would turn into markup. */
  clear(): void {
    this.replace(undefined, this.contentType === HTML ? undefined : this.contentType)
  }

  /** Takes what a handler returned. */
  accept(value: unknown): void {
    if (typeof value === 'string') {
      const markup = this.contentType === HTML && (this.typeSent || !this.progress.reply.hasHeader('content-type'))
      this.append(markup ? escapeHtml(value) : value, TEXT)
    } else if (typeof value !== 'object' || value === null) {
      // An arrow function often returns such a value by accident, so it never takes the place of what was written.
      if (this.body === undefined && this.sink === undefined) this.json(value)
    } else if (isHtml(value)) this.append(value.toString(), HTML)
    else if (ArrayBuffer.isView(value) || isStream(value)) this.replace(value, undefined)
    else this.jsonBody(value)
  }

  json(data: unknown): void {
    // Fastify would send these as they are, or as an error. It does give a string to a serializer of the reply's own.
    const misread =
      typeof data === 'string'
        ? !hasOwnSerializer(this.progress.reply)
        : data instanceof Error || ArrayBuffer.isView(data)
    this.jsonBody(misread ? this.serialize(data) : (data ?? null))
  }

  jsonBody(body: unknown): void {
    if (this.isClosed) return
    const { reply } = this.progress
    const type = reply.getHeader('content-type')
    if (type !== undefined && !String(type).includes('json') && !hasOwnSerializer(reply))
      reply.removeHeader('content-type')
    this.replace(body, JSON_TYPE)
  }

  /** JSON text, through the route's response schema if it has one. */
  serialize(data: unknown): string {
    const text: unknown = this.progress.reply.serialize(data ?? null)
    return typeof text === 'string' ? text : Buffer.from(text as Uint8Array).toString()
  }

  text(): string {
    const { body } = this
    if (typeof body === 'string') return body
    if (body === undefined || isStream(body)) return ''
    return body instanceof Uint8Array ? Buffer.from(body).toString() : this.serialize(body)
  }

  addCallback(callback: BodyCallback): void {
    this.ownCallbacks = [...(this.ownCallbacks ?? []), callback]
  }

  dropCallbacks(): void {
    this.ownCallbacks = undefined
  }

  streamTo(sink: Sink): void {
    this.sink = sink
  }

  stopStreaming(): void {
    this.sink = undefined
  }

  /** Sets the content type header, ahead of a stream's first chunk. */
  sendType(): void {
    const { reply } = this.progress
    this.typeSent = this.contentType !== undefined && !reply.hasHeader('content-type')
    if (this.typeSent) reply.type(this.contentType!)
  }

  /** Gives the text or the bytes so far, which a stream sends ahead of its next chunk, and empties the body. */
  takeBuffered(): string | Uint8Array | undefined {
    const { body } = this
    if (body === undefined || isStream(body)) return undefined
    const chunk = body instanceof Uint8Array ? body : this.text()
    this.content = undefined
    return chunk
  }

  /** A stream is ours from now on: it may fail before it is sent, and it must be closed even if it never is. */
  private own(stream: unknown): void {
    adopt(stream)
    if (this.streams === undefined) finished(this.progress.reply.raw, () => this.streams!.forEach(discard))
    ;(this.streams ??= []).push(stream)
  }
}
