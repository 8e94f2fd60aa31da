import { subscribe } from 'node:diagnostics_channel'
import type { ServerResponse } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'

export interface Responses {
  /** Responses with a 5xx status, whether or not their client was still there. */
  serverErrors: number
  /** Responses whose connection closed before they were finished. */
  abandoned: number
}

/** A handler carries on after its client has gone, and may yet fail. The slowest one hashes a password. */
const HANDLER_MS = 1000

/**
 * Counts from outside Fastify, since a hook would change the path that requests take. The function that it gives waits
 * for the abandoned responses. `onServerError` is told when the request of each 5xx began.
 */
export function watchResponses(onServerError?: (since: number) => void): () => Promise<Responses> {
  const seen: Responses = { serverErrors: 0, abandoned: 0 }
  let latest: Promise<void> | undefined

  subscribe('http.server.request.start', (message) => {
    const { response } = message as { response: ServerResponse }
    const since = Date.now()
    const check = (): void => {
      if (response.statusCode < 500) return
      seen.serverErrors++
      onServerError?.(since)
    }
    response.once('close', () => {
      if (response.writableFinished) return check()
      seen.abandoned++
      latest = sleep(HANDLER_MS).then(check)
    })
  })

  return async () => {
    // The last hang-up may not have arrived yet.
    await sleep(50)
    await latest
    return { ...seen }
  }
}
