// What this package needs of Fastify and Node.js beyond their public API. The tests pin each by what it makes work.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { FastifyReply } from 'fastify'

/**
 * Makes `reply.sent` true until the returned function is called. Fastify goes on to the handler unless the reply is
 * sent, and by its own measure a reply that waits in an onSend hook is not.
 */
export function showAsSent(reply: FastifyReply): () => void {
  Object.defineProperty(reply, 'sent', { value: true, configurable: true })
  return () => void Reflect.deleteProperty(reply, 'sent')
}

/** Whether a request has been answered past the hooks, as after `reply.hijack()`, or has lost its client. */
export function isPastAnswering(raw: IncomingMessage): boolean {
  const socket = raw.socket as { destroyed?: boolean; _httpMessage?: ServerResponse | null } | null
  if (socket === null || socket.destroyed === true || raw.headers.upgrade === 'websocket') return true
  // Only a socket of HTTP/1 has this field. It is the response that is being made.
  const response = socket._httpMessage
  return response !== undefined && (response?.req !== raw || response.headersSent)
}
