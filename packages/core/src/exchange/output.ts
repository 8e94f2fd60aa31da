import type { FastifyReply } from 'fastify'
import { BodyIsStream } from '../base/errors.js'
import { discard, isStream } from '../fastify/payload.js'
import { escapeHtml, Html } from '../http/html.js'
import type { BodyCallback } from '../http/response-defaults.js'

export const HTML = 'text/html; charset=utf-8'
export const TEXT = 'text/plain; charset=utf-8'
export const JSON_TYPE = 'application/json; charset=utf-8'

/** The body of a response while it is being put together. */
export class Output {
  /** Text, bytes, a stream, or data that is still to be serialised, so that Fastify's schemas and hooks apply to it. */
  body: unknown = undefined
  /** The content type, unless a header says otherwise. */
  type: string | undefined = undefined
  /** Whether the content type header is only `type`, put there when a stream began. */
  typeSent = false
  callbacks: readonly BodyCallback[] | undefined = undefined
  /** Takes text straight to the client, on a streamed route. */
  sink: ((text: string | Uint8Array) => void) | undefined = undefined
  /** Set by `halt` and the like: what is there is final. */
  locked = false
  /** Takes back the headers and the status that belong to this body alone, if another takes its place. */
  retract: (() => void) | undefined = undefined
  private readonly owner: { readonly reply: FastifyReply }

  constructor(owner: { readonly reply: FastifyReply }) {
    this.owner = owner
  }

  append(chunk: string | Uint8Array, type: string): void {
    if (this.locked) return
    this.type ??= type
    if (this.sink !== undefined) this.sink(chunk)
    else if (isStream(this.body)) throw new BodyIsStream()
    else if (typeof chunk === 'string' && !(this.body instanceof Uint8Array)) this.body = this.text() + chunk
    else
      this.body = Buffer.concat([
        Buffer.from(this.body instanceof Uint8Array ? this.body : this.text()),
        Buffer.from(chunk),
      ])
  }

  replace(body: unknown, type: string | undefined): void {
    if (this.locked) return discard(body)
    discard(this.body)
    this.retract?.()
    this.body = body
    this.type = type
  }

  /** A type other than HTML stays, or text that is read, cleared and written again would turn into markup. */
  clear(): void {
    this.replace(undefined, this.type === HTML ? undefined : this.type)
  }

  /** Takes what a handler returned. */
  accept(value: unknown): void {
    if (typeof value === 'string') {
      const markup = this.type === HTML && (this.typeSent || !this.owner.reply.hasHeader('content-type'))
      this.append(markup ? escapeHtml(value) : value, TEXT)
    } else if (typeof value !== 'object' || value === null) {
      // An arrow function often returns such a value by accident, so it never takes the place of what was written.
      if (this.body === undefined && this.sink === undefined) this.json(value)
    } else if (value instanceof Html) this.append(value.toString(), HTML)
    else if (ArrayBuffer.isView(value) || isStream(value)) this.replace(value, undefined)
    else this.jsonBody(value)
  }

  json(data: unknown): void {
    // Fastify would send these as they are, or as an error.
    const plain = typeof data === 'object' && !(data instanceof Error || ArrayBuffer.isView(data))
    this.jsonBody(plain ? data : this.serialize(data))
  }

  jsonBody(body: unknown): void {
    if (this.locked) return
    const { reply } = this.owner
    const type = reply.getHeader('content-type')
    if (type !== undefined && !String(type).includes('json')) reply.removeHeader('content-type')
    this.replace(body, JSON_TYPE)
  }

  /** JSON text, through the route's response schema if it has one. */
  serialize(data: unknown): string {
    const text: unknown = this.owner.reply.serialize(data ?? null)
    return typeof text === 'string' ? text : Buffer.from(text as Uint8Array).toString()
  }

  text(): string {
    const { body } = this
    if (typeof body === 'string') return body
    if (body === undefined || isStream(body)) return ''
    return body instanceof Uint8Array ? Buffer.from(body).toString() : this.serialize(body)
  }
}
