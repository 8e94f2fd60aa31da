import type { FastifyReply } from 'fastify'

/** Sets our cookie in the place of an earlier one of ours, and keeps all others. */
export function setCookie(reply: FastifyReply, line: string, earlier: string | undefined): void {
  // Once the reply has a Set-Cookie header of its own, Node.js drops the one on the raw response.
  const lines = new Set([reply.raw.getHeader('set-cookie') ?? [], reply.getHeader('set-cookie') ?? []].flat())
  if (earlier !== undefined) lines.delete(earlier)
  lines.add(line)
  reply.removeHeader('set-cookie').header('set-cookie', lines.size === 1 ? line : [...lines])
}

/** Keeps shared caches from giving the response to someone else. Gives a payload to send in its place, if need be. */
export function markPrivate(reply: FastifyReply, payload: unknown): unknown {
  if (!reply.hasHeader('cache-control')) reply.header('cache-control', 'private')
  reply.header('vary', withCookie(reply.getHeader('vary')))

  // Fastify copies the headers of a web Response over the reply's, after the last hook.
  if (typeof payload !== 'object' || Object.prototype.toString.call(payload) !== '[object Response]') return undefined
  const { body, bodyUsed, headers, status } = payload as Response
  if (!headers.has('vary') || bodyUsed) return undefined
  const copy = new Response(body, { status, headers })
  copy.headers.set('vary', withCookie(headers.get('vary')!))
  return copy
}

function withCookie(vary: string | number | string[] | undefined): string {
  if (vary === undefined || vary === '') return 'Cookie'
  const names = [vary].flat().join(', ')
  return /(?:^|,)\s*(?:cookie|\*)\s*(?:,|$)/i.test(names) ? names : `${names}, Cookie`
}

/** A response that has been refused must not still send the client on, or leave a file open. */
export function dropResponse(reply: FastifyReply, payload: unknown): void {
  reply.removeHeader('location').removeHeader('content-encoding').removeHeader('content-disposition')
  ;(payload as { destroy?: () => void } | null | undefined)?.destroy?.()
}
