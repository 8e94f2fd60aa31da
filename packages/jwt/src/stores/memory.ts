import type { TokenStore } from './store.js'

/**
 * The default store. It serves one process, and forgets revocations and refresh tokens when that ends.
 *
 * @example
 * await app.register(jwt, { secret, store: memoryStore() })
 */
export function memoryStore(): TokenStore {
  const expiries = new Map<string, number>()
  return {
    has: (key) => expiries.has(key),
    take: (key) => expiries.delete(key),
    add(key, expires) {
      expiries.set(key, expires)
    },
    sweep() {
      const now = Date.now() / 1000
      for (const [key, expires] of expiries) if (expires <= now) expiries.delete(key)
    },
  }
}
