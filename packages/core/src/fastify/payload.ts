// These tests go by shape, as Fastify's do. Naming the global `Response` would also make Node.js load its HTTP client.

type NodeStream = NodeJS.ReadableStream & { destroy?(): void }

function isNodeStream(value: unknown): value is NodeStream {
  return typeof (value as NodeStream | null | undefined)?.pipe === 'function'
}

function isWebStream(value: unknown): value is ReadableStream {
  return typeof (value as ReadableStream | null | undefined)?.getReader === 'function'
}

export function isWebResponse(value: unknown): value is Response {
  return (value as { [Symbol.toStringTag]?: string } | null | undefined)?.[Symbol.toStringTag] === 'Response'
}

/** Whether Fastify sends the value as a stream. */
export function isStream(value: unknown): boolean {
  return typeof value === 'object' && (isNodeStream(value) || isWebStream(value) || isWebResponse(value))
}

/** Releases what a stream holds when it will not be sent. */
export function discard(payload: unknown): void {
  if (typeof payload !== 'object') return
  const stream = isWebResponse(payload) ? payload.body : payload
  if (isWebStream(stream)) stream.cancel().catch(ignore)
  else if (isNodeStream(stream)) stream.on('error', ignore).destroy?.()
}

/** Keeps a stream that fails before it is sent from ending the process. Fastify finds the failure when it gets the stream. */
export function adopt(payload: unknown): void {
  if (typeof payload === 'object' && isNodeStream(payload)) payload.on?.('error', ignore)
}

function ignore(): void {}
