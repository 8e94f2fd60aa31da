import { executionAsyncResource } from 'node:async_hooks'

/** V8 judges a place that makes objects once it has seen a hundred of them. */
const SAMPLE = 200

const kept: object[] = []
let hasRun = false

/**
 * Keeps `process.nextTick` fast, which Node.js calls several times for each request. A full collection during start-up
 * can slow it for good in two ways, and loading this package and its routes brings that collection forward.
 *
 * - If it finds no tick object alive, V8 drops their shape, and from then on builds each one in the runtime: about 7% of
 *   a small request's CPU time on Node.js 20. So some are kept alive.
 * - If it runs while Fastify loads routes, one tick for each, all those ticks seem to survive. V8 then makes later ones
 *   in the old generation, where each keeps its request alive, and the server's rate halves. So V8 is first shown a
 *   sample of which nearly all die young. That verdict is final.
 */
export function keepTicksFast(): void {
  if (hasRun) return
  hasRun = true
  for (let left = SAMPLE; left >= 0; left--) {
    const callback = left === 0 ? keep : ignore
    // The list of arguments is made in another place for each length.
    process.nextTick(callback, 1)
    process.nextTick(callback, 1, 2)
    process.nextTick(callback, 1, 2, 3)
  }
}

function keep(): void {
  kept.push(executionAsyncResource())
}

function ignore(): void {}
