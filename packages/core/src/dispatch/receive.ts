import { AsyncResource } from 'node:async_hooks'
import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { BodyLeftUnread, BrokenBody, CannotPass, UnsupportedEncoding, UnsupportedType } from '../base/errors.js'
import { isThenable } from '../base/eventually.js'
import { arrivalOf, type Arrival } from '../exchange/arrival.js'
import { whenOver } from '../exchange/exchange.js'
import { hostParserFor, payloadOf, setPayload } from '../fastify/bodies.js'
import type { BodyParser, Continue, HostParser } from '../fastify/bodies.js'
import { excessOf, type BodyRules, type Bounds, type Received } from '../input/body-rules.js'
import { isPlainText, namesCompression } from '../input/content-encoding.js'
import { drain } from '../input/drain.js'
import { mediaTypeOf, type MediaType } from '../input/media-type.js'
import { fieldsOf, nestFiles, readMultipart } from '../input/multipart.js'
import { parseBody } from '../input/parse-body.js'
import { isUnread, readBytes } from '../input/read-bytes.js'
import type { InputRules } from '../input/rules.js'
import { UploadFolder } from '../input/uploads.js'
import { isWantedByHost, isWantedUnread, laterBounds } from './later-routes.js'

const EMPTY = Buffer.alloc(0)
const OBJECT_TYPES = 'application/json, application/x-www-form-urlencoded, multipart/form-data'
const replays = new WeakSet<Readable>()

/** One route's reading of one request's body. */
interface Reading {
  readonly reply: FastifyReply
  readonly arrival: Arrival
  readonly type: MediaType
  /** The host's parser, for a type that is not ours. */
  readonly parser: HostParser | undefined
  readonly bounds: Bounds
  done(this: void, error: unknown, body?: unknown): void
}

/** Reads the bodies of one Flight route, in the place of its scope's content type parsers. */
export class Receiver implements BodyParser {
  readonly #host: BodyParser
  readonly #rules: BodyRules
  readonly #uploadPath: string | undefined

  constructor(host: BodyParser, rules: BodyRules, uploadPath: string | undefined) {
    this.#host = host
    this.#rules = rules
    this.#uploadPath = uploadPath
  }

  getParser(contentType: string): ReturnType<BodyParser['getParser']> {
    return this.#host.getParser(contentType)
  }

  run(contentType: string, next: Continue, request: FastifyRequest, reply: FastifyReply): void {
    const rules = this.#rules
    const arrival = arrivalOf(request)!
    // After a pass. A parser of the host's may have left the body for its handler, which then did not read it.
    const received = arrival.received?.isLeftToHost && isUnread(request.raw) ? undefined : arrival.received
    const type = received?.type ?? mediaTypeOf(request.headers['content-type'])
    // The body's events come in the socket's asynchronous context, not in the one that the hooks set up.
    const scope = new AsyncResource('flight.body')
    function done(error: unknown, body?: unknown): void {
      if (error) return scope.runInAsyncScope(refuse, undefined, reply, error)
      request.body = body
      scope.runInAsyncScope(next, undefined, request, reply)
    }

    if (rules.types?.includes(type.essence) === false)
      return done(new UnsupportedType(type.essence, rules.types.join(', ')))
    const foreign = type.kind === 'other' || (type.kind === 'text' && type.essence !== 'text/plain')
    const parser = foreign ? hostParserFor(this.#host, contentType) : undefined
    if (rules.usesHostParsers || parser?.streams) {
      const fault = this.#readyForHost(request, arrival, type, received)
      if (fault !== undefined || request.body === undefined)
        return fault ? done(fault) : this.#host.run(contentType, next, request, reply)
      return done(null, request.body)
    }

    const bounds =
      parser === undefined || rules.hasOwnBodyLimit ? rules : { bodyLimit: parser.bodyLimit, limits: rules.limits }
    const reading = { reply, arrival, type, parser, bounds, done }
    if (received !== undefined) return this.#readAgain(reading, received)
    if (!isWantedUnread(request, contentType)) return this.#read(reading, laterBounds(request, bounds) ?? bounds)
    arrival.withhold(new BodyLeftUnread())
    done(null, {})
  }

  #readyForHost(
    request: FastifyRequest,
    arrival: Arrival,
    type: MediaType,
    received: Received | undefined,
  ): Error | undefined {
    if (received === undefined) {
      request.body = undefined
      const rules = this.#rules.rulesFor(type)
      arrival.receive({ type, rules, bytes: EMPTY, size: 0, transformed: false, isLeftToHost: true })
      return undefined
    }
    if (received.form !== undefined) return new CannotPass('its form has been read, and the next route wants it unread')
    // What our parsers made of the body is not what the host's would.
    if (!received.isLeftToHost) request.body = undefined
    if (payloadOf(request) === request.raw) setPayload(request, replayBody(request)!)
    // A parser that keeps to a limit finds the excess by itself, unless an earlier route's result is taken over.
    return request.body !== undefined && this.#rules.hasOwnBodyLimit
      ? excessOf(sized(received, request), this.#rules)
      : undefined
  }

  #read(reading: Reading, bounds: Bounds): void {
    const { reply, arrival, type, done } = reading
    const { request } = reply
    const payload = payloadOf(request)
    const transformed = payload !== request.raw
    const mayBeCompressed =
      !transformed && type.kind !== 'other' && namesCompression(request.headers['content-encoding'])
    if (type.kind === 'multipart') return this.#readForm(reading, bounds, mayBeCompressed)

    readBytes(payload, Number(request.headers['content-length']), bounds.bodyLimit, (error, bytes) => {
      if (error) return done(error)
      if (mayBeCompressed && !isPlainText(bytes)) return done(new UnsupportedEncoding())
      const rules = this.#rules.rulesFor(type)
      this.#admit(reading, arrival.receive({ type, rules, bytes, size: bytes.length, transformed }))
    })
  }

  #readForm(reading: Reading, bounds: Bounds, mayBeCompressed: boolean): void {
    const { reply, arrival, type, done } = reading
    const { request } = reply
    const folder = new UploadFolder(this.#uploadPath)
    const remove = (): Promise<void> =>
      folder.remove().catch((error: unknown) => request.log.error({ err: error }, 'Uploads could not be removed'))
    whenOver(reply, () => {
      // After a hang-up, Fastify may still be on its way to the handler, which must not start without its files.
      if (folder.hasFiles && !reply.sent) arrival.refuse(new BrokenBody('the client hung up'))
      void remove()
    })

    const rules = this.#rules.rulesFor(type)
    const payload = payloadOf(request)
    const headers = { type: request.headers['content-type']!, length: Number(request.headers['content-length']) }
    readMultipart(payload, headers, bounds, folder)
      .then((form) => {
        const files = nestFiles(form.files, { ...rules, limits: bounds.limits })
        return arrival.receive({
          type,
          rules,
          bytes: EMPTY,
          size: form.size,
          transformed: payload !== request.raw,
          form,
          files,
        })
      })
      .then(
        (received) => this.#admit(reading, received),
        (error: unknown) =>
          remove().then(() => done(mayBeCompressed && error instanceof BrokenBody ? new UnsupportedEncoding() : error)),
      )
      .catch((error: unknown) => request.log.error({ err: error }))
  }

  /** The route's `preParsing` hooks have had the bytes once more, and may refuse them or make something else of them. */
  #readAgain(reading: Reading, received: Received): void {
    const { request } = reading.reply
    const payload = payloadOf(request)
    if (payload === request.raw) return this.#admit(reading, sized(received, request))

    // A hook that has transformed them before would now do so twice.
    const counts = !replays.has(payload) && !received.transformed && received.bytes.length > 0
    readBytes(
      payload,
      Number.NaN,
      Math.max(reading.bounds.bodyLimit, sized(received, request).size, Number(request.headers['content-length'] ?? 0)),
      (error, bytes) => {
        if (error) return reading.done(error)
        if (!counts || bytes.equals(received.bytes)) return this.#admit(reading, sized(received, request))
        request.body = undefined
        this.#admit(reading, reading.arrival.receive({ ...received, bytes, size: bytes.length, transformed: true }))
      },
    )
  }

  /** Holds the body to this route's limits. One that is beyond them is refused, unless a later route could take it. */
  #admit(reading: Reading, received: Received): void {
    const { reply, arrival, bounds, done } = reading
    const rules = this.#rules.rulesFor(received.type)
    const excess = excessOf(received, bounds)
    function leaveToHost(error: unknown): void {
      if (error === excess || !isWantedByHost(reply.request)) return done(error)
      arrival.withhold(error as Error)
      done(null, {})
    }
    function retryWider(error: unknown, parse: (rules: InputRules) => void): void {
      const wider = laterBounds(reply.request, bounds)
      if (wider === undefined || excessOf(received, wider) !== undefined) return leaveToHost(error)
      arrival.withhold(error as Error)
      parse({ ...rules, limits: wider.limits })
    }

    const parseWider = (wider: InputRules): void => parse(reading, received, wider, leaveToHost)
    if (excess !== undefined) retryWider(excess, parseWider)
    else parse(reading, received, rules, (error) => retryWider(error, parseWider))
  }
}

/** Parses the body, unless an earlier route's result has been kept. */
function parse(
  { reply, parser, done }: Reading,
  received: Received,
  rules: InputRules,
  fail: (error: unknown) => void,
): void {
  const { request } = reply
  const { type, bytes, form } = received
  let { body } = request
  const byHost = parser !== undefined && body === undefined
  try {
    if (byHost) body = parser.parse(request, bytes, done)
    else if (body === undefined) body = form ? fieldsOf(form, rules) : parseBody(bytes, type, rules)
  } catch (error) {
    return fail(error)
  }
  if (byHost) {
    if (isThenable(body)) body.then((parsed) => done(null, parsed), done)
  } else if (body instanceof Uint8Array && parser === undefined && rules.schema?.wantsObject) {
    // To a validator, bytes are an object with a key for each byte.
    done(new UnsupportedType(type.essence, OBJECT_TYPES))
  } else done(null, body)
}

/** What the host's parsers have read is known only by its announced length. */
function sized(received: Received, { headers }: FastifyRequest): Received {
  return received.isLeftToHost ? { ...received, size: Number(headers['content-length'] ?? 0) } : received
}

function refuse(reply: FastifyReply, error: unknown): void {
  const { raw } = reply.request
  // A decompressor in between would inflate all that is drained.
  if (payloadOf(reply.request) === raw) drain(raw, reply.raw)
  else if (raw.httpVersionMajor === 1) reply.header('connection', 'close')
  reply.send(error)
}

/** The body once more, for a route that is passed to; `undefined` while the request's own stream is unread. */
export function replayBody(request: FastifyRequest): Readable | undefined {
  const { raw } = request
  const received = arrivalOf(request)?.received
  if (isUnread(raw)) return undefined
  if (received?.transformed) delete raw.headers['content-encoding']
  const replay = Readable.from(later(received?.bytes ?? EMPTY), { objectMode: false })
  replays.add(replay)
  // Fastify's parsers compare this with Content-Length.
  return Object.assign(replay, { receivedEncodedLength: Number(raw.headers['content-length'] ?? 0) })
}

/** A hook's stream that fails on these bytes must find our listener in place, as it would if they came from a socket. */
async function* later(bytes: Buffer): AsyncGenerator<Buffer> {
  yield await setImmediate(bytes)
}
