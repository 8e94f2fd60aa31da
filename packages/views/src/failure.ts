import { TemplateFailed } from './errors.js'

interface Thrown {
  readonly message?: unknown
  readonly code?: unknown
  readonly line?: unknown
  readonly cause?: unknown
  readonly statusCode?: unknown
  readonly status?: unknown
  readonly headers?: unknown
}

/** The status that an error asks for, read as Fastify reads it. */
export function statusOf(error: unknown): number | undefined {
  const { statusCode, status } = Object(error) as Thrown
  return [statusCode, status].find((code): code is number => Number.isInteger(code) && isErrorStatus(code as number))
}

function isErrorStatus(code: number): boolean {
  return code >= 400 && code < 600
}

/** Notes an error's line in a wrapper, since what was thrown may be shared, frozen, or no object at all. */
export function atLine(error: unknown, line: number | undefined): Error {
  return Object.assign(new Error(messageOf(error), { cause: error }), { line })
}

/**
 * An error that names the template's file and line. One that has its place already passes through, so that the
 * innermost template is named. So does a client's error, such as a 404, because the client is shown its message.
 */
export function located(error: unknown, file: string): unknown {
  const { line, cause } = Object(error) as Thrown
  const place = typeof line === 'number' ? `${file}:${line}` : file
  const isWrapper = cause !== undefined && 'line' in (error as object)
  const thrown = isWrapper ? cause : error
  const statusCode = statusOf(thrown) ?? 500
  if (statusCode < 500) return thrown

  for (const inner of [error, cause]) {
    if (inner instanceof TemplateFailed) return inner
    const { code } = Object(inner) as Thrown
    if (typeof code === 'string' && code.startsWith('FLIGHT_VIEW_'))
      return Object.assign(new TemplateFailed(place, messageOf(inner)), { code })
  }
  const failure = new TemplateFailed(place, messageOf(error), { cause: thrown })
  // Without a status of its own, an error's headers are not meant for our client: they may be another server's.
  const { headers } = Object(thrown) as Thrown
  return statusOf(thrown) === undefined ? failure : Object.assign(failure, { statusCode }, headers && { headers })
}

function messageOf(error: unknown): string {
  const { message } = Object(error) as Thrown
  return typeof message === 'string' ? message : String(error)
}
