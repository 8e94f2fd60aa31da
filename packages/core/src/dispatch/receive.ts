import { AsyncResource } from 'node:async_hooks'
import { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { BodyTooLarge, UnsupportedEncoding, UnsupportedType } from '../base/errors.js'
import { isThenable } from '../base/eventually.js'
import {
  payloadStream,
  type BodyParser,
  type Continue,
  type HostParser,
  type RouteContext,
} from '../fastify/internals.js'
import { whenOver } from '../exchange/afterwards.js'
import { arrivalOf, type Arrival, type Received } from '../exchange/arrival.js'
import { mediaTypeOf, type MediaType } from '../input/media-type.js'
import { chosenFiles, fieldsOf, nestFiles, readMultipart } from '../input/multipart.js'
import { parseBody } from '../input/parse-body.js'
import { readBytes, type Payload } from '../input/read-bytes.js'
import { withListsOf, type InputRules } from '../input/rules.js'
import { UploadFolder } from '../input/uploads.js'

type Done = (error: unknown, body?: unknown) => void

const EMPTY = Buffer.alloc(0)

/** Reads the bodies of one Flight route, in the place of its scope's content type parsers. */
export class Receiver implements BodyParser {
  readonly #host: BodyParser
  readonly #rules: InputRules
  readonly #uploadPath: string | undefined
  readonly #ownLimit: number | null
  readonly #limit: number
  /** The media types of a schema that has one for each. Fastify would validate no body of another type. */
  readonly #types: readonly string[] | undefined

  constructor(context: RouteContext, rules: InputRules, uploadPath: string | undefined) {
    const content = (context.schema?.body as { content?: object } | undefined)?.content
    this.#host = context.contentTypeParser
    this.#rules = withListsOf(rules, context.schema?.body)
    this.#uploadPath = uploadPath
    this.#ownLimit = context._parserOptions.limit
    this.#limit = this.#ownLimit ?? context.server.initialConfig.bodyLimit!
    this.#types = content && Object.keys(content).map((type) => mediaTypeOf(type).essence)
  }

  getParser(contentType: string): HostParser | undefined {
    return this.#host.getParser(contentType)
  }

  run(contentType: string, next: Continue, request: FastifyRequest, reply: FastifyReply): void {
    const arrival = arrivalOf(request)!
    const type = arrival.received?.type ?? mediaTypeOf(request.headers['content-type'])
    // The body's events come in the socket's asynchronous context, not in the one that the hooks set up.
    const scope = new AsyncResource('flight.body')
    const done: Done = (error, body) => {
      if (error) return scope.runInAsyncScope(refuse, undefined, reply, error)
      request.body = body
      scope.runInAsyncScope(next, undefined, request, reply)
    }

    if (this.#types?.includes(type.essence) === false)
      return done(new UnsupportedType(type.essence, this.#types.join(', ')))
    const foreign = type.kind === 'other' || (type.kind === 'text' && type.essence !== 'text/plain')
    const parser = foreign ? this.#host.getParser(contentType) : undefined
    const limit = this.#ownLimit ?? parser?.bodyLimit ?? this.#limit

    if (arrival.received !== undefined) {
      // After a pass. The body is gone only if the first route's schema may have changed it.
      if (arrival.received.bytes.length > limit) return done(new BodyTooLarge(limit))
      return request.body === undefined
        ? this.#parse(arrival.received, parser, request, done)
        : done(null, request.body)
    }
    if (parser !== undefined && !parser.asString && !parser.asBuffer) {
      arrival.received = { type, rules: this.#rules, bytes: EMPTY }
      return this.#host.run(contentType, next, request, reply)
    }

    const payload = payloadStream.get(request) as Payload
    const { 'content-encoding': encoding = 'identity', 'content-length': length } = request.headers
    if (encoding !== 'identity' && payload === request.raw && type.kind !== 'other')
      return done(new UnsupportedEncoding())
    if (type.kind === 'multipart') return this.#receiveForm(arrival, type, payload, reply, done)
    readBytes(payload, Number(length), limit, (error, bytes) => {
      if (error) return done(error)
      this.#parse((arrival.received = { type, rules: this.#rules, bytes }), parser, request, done)
    })
  }

  #parse({ type, bytes, form }: Received, parser: HostParser | undefined, request: FastifyRequest, done: Done): void {
    let body: unknown
    try {
      if (parser === undefined) body = form ? fieldsOf(form, this.#rules) : parseBody(bytes, type, this.#rules)
      else body = parser.fn(request, parser.asString ? bytes.toString() : bytes, done)
    } catch (error) {
      return done(error)
    }
    if (parser === undefined) done(null, body)
    else if (isThenable(body)) body.then((parsed) => done(null, parsed), done)
  }

  #receiveForm(arrival: Arrival, type: MediaType, payload: Payload, reply: FastifyReply, done: Done): void {
    const { request } = reply
    const rules = this.#rules
    const folder = new UploadFolder(this.#uploadPath)
    const remove = (): Promise<void> =>
      folder.remove().catch((error: unknown) => request.log.error({ err: error }, 'Uploads could not be removed'))
    whenOver(arrival, reply.raw, () => void remove())

    const headers = { type: request.headers['content-type']!, length: Number(request.headers['content-length']) }
    readMultipart(payload, headers, rules, this.#limit, folder)
      .then(({ fields, files }) => {
        const form = { fields, files: chosenFiles(files) }
        arrival.received = { type, rules, bytes: EMPTY, form, files: nestFiles(form.files, rules) }
        return fieldsOf(form, rules)
      })
      .then(
        (body) => done(null, body),
        (error: unknown) => remove().then(() => done(error)),
      )
      .catch((error: unknown) => request.log.error({ err: error }))
  }
}

function refuse(reply: FastifyReply, error: unknown): void {
  const { raw } = reply.request
  // Draining lets a client that is still sending read the answer. A decompressor in between would inflate it all.
  if (payloadStream.get(reply.request) === raw) raw.resume()
  else if (raw.httpVersionMajor === 1) reply.header('connection', 'close')
  reply.send(error)
}

/** The body once more, for the `preParsing` hooks of a route that is passed to. It has been decompressed already. */
export function replayBody(request: FastifyRequest): Readable {
  const bytes = arrivalOf(request)?.received?.bytes ?? EMPTY
  delete request.raw.headers['content-encoding']
  return Readable.from([bytes], { objectMode: false })
}
