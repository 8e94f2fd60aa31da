import type { Readable } from 'node:stream'
import type { FastifyRequest } from 'fastify'
import type { BodyParser, Continue, Done } from './internals.js'
import { payloadStream } from './private-fields.js'

export type { BodyParser, Continue }

/** One of the host's content type parsers. */
export interface HostParser {
  /** Whether it takes the body as a stream, and so keeps to a limit by itself. */
  readonly streams: boolean
  readonly bodyLimit: number
  parse(request: FastifyRequest, bytes: Buffer, done: Done): unknown
}

export function hostParserFor(parsers: BodyParser, contentType: string): HostParser | undefined {
  const parser = parsers.getParser(contentType)
  if (parser === undefined) return undefined
  return {
    streams: !parser.asString && !parser.asBuffer,
    bodyLimit: parser.bodyLimit,
    parse: (request, bytes, done) => parser.fn(request, parser.asString ? bytes.toString() : bytes, done),
  }
}

/** The body, after the `preParsing` hooks. */
export function payloadOf(request: FastifyRequest): Readable {
  return payloadStream.get(request) as Readable
}

export function setPayload(request: FastifyRequest, payload: Readable): void {
  payloadStream.set(request, payload)
}
