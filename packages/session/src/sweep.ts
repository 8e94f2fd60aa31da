import type { FastifyInstance } from 'fastify'
import type { Backend } from './backend.js'
import { reasonOf } from './errors.js'
import { FileStore } from './stores/files.js'
import type { SessionStore } from './stores/store.js'

const SWEEP_INTERVAL_MS = 600_000

/** Removes expired records in the background until the server closes. Gives the function behind `sessions.gc()`. */
export function startSweeping(fastify: FastifyInstance, { settings, stores }: Backend): () => Promise<number> {
  const closing = new AbortController()
  async function sweep(...some: SessionStore[]): Promise<number> {
    let removed = 0
    for (const store of new Set(some))
      removed += (await (store instanceof FileStore ? store.gc(closing.signal) : store.gc?.())) ?? 0
    return removed
  }

  if (stores.sessions.gc !== undefined) {
    let running: Promise<unknown> | undefined
    const timer = setInterval(
      () => {
        running ??= sweep(stores.sessions, stores.owners, stores.moves)
          .catch((error: unknown) => fastify.log.warn(`Expired sessions could not be removed (${reasonOf(error)})`))
          .finally(() => (running = undefined))
      },
      Math.min(Math.max(settings.idleMs, 1000), SWEEP_INTERVAL_MS),
    ).unref()
    fastify.addHook('onClose', async () => {
      clearInterval(timer)
      closing.abort()
      await running
    })
  }
  // The folder for notes of moves also holds other applications' notes, which are not ours to count.
  return () => sweep(stores.sessions, stores.owners)
}
