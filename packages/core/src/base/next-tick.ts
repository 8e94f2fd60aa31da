import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * Keeps `process.nextTick` fast. When a full collection finds no tick object alive, V8 drops their shape, and from then
 * on builds each one in the runtime: about 7% of a small request's CPU time on Node.js 20. Loading this package brings
 * a server's first full collection forward, so it keeps one such object alive.
 */
export function keepTicksFast(): void {
  if (kept.length === 0) process.nextTick(() => kept.push(executionAsyncResource()))
}
