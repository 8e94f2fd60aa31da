import { deadline } from '../deadline.js'
import { reasonOf, Unavailable } from '../errors.js'
import { textOf } from './read.js'

/** Far more than any issuer publishes. */
const MAX_BYTES = 1024 * 1024

/** The 503 for a document of the issuer's. It never shows the URL, which may hold credentials. */
export function unusable(document: string, reason: string): Error {
  return new Unavailable(`${document} could not be fetched (${reason})`)
}

/** @param document What to call it in an error. */
export async function fetchJson(url: URL, document: string, timeout: number): Promise<unknown> {
  const controller = new AbortController()
  const cancel = deadline(timeout * 1000, () => controller.abort())
  try {
    const response = await fetch(url, {
      signal: controller.signal,
      redirect: 'manual',
      headers: { accept: 'application/jwk-set+json, application/json' },
    })
    if (response.status !== 200) throw unusable(document, `HTTP ${response.status}`)
    const chunks: Uint8Array[] = []
    let size = 0
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      if ((size += chunk.length) > MAX_BYTES) throw unusable(document, 'the answer is over 1 MiB')
      chunks.push(chunk)
    }
    return JSON.parse(textOf(Buffer.concat(chunks)))
  } catch (error) {
    if (error instanceof Unavailable) throw error
    if (controller.signal.aborted) throw unusable(document, `timed out after ${timeout} s`)
    throw unusable(document, error instanceof SyntaxError ? 'the answer is not JSON' : reasonOf(error))
  } finally {
    cancel()
    // Frees the connection of an answer that was not read to its end.
    controller.abort()
  }
}
