import { refuseExtra } from '../checks.js'
import type { TokenStore } from './store.js'

/**
 * The default store. It serves one process, and forgets revocations and refresh tokens when that ends.
 *
 * @example
 * await app.register(jwt, { secret, store: memoryStore() })
 */
export function memoryStore(): TokenStore
export function memoryStore(...extra: unknown[]): TokenStore {
  refuseExtra('memoryStore', extra)
  const entries = new Map<string, { readonly expires: number; readonly value?: number }>()
  return {
    has: (key) => entries.has(key),
    take: (key) => entries.delete(key),
    add: (key, expires) => void entries.set(key, { expires }),
    setNumber: (key, value, expires) => void entries.set(key, { expires, value }),
    getNumber: (key) => entries.get(key)?.value,
    sweep() {
      const now = Date.now() / 1000
      for (const [key, { expires }] of entries) if (expires <= now) entries.delete(key)
    },
  }
}
