import { setTimeout as sleep } from 'node:timers/promises'

export interface Load {
  readonly seconds: number
  /** The most visits that begin in a second. */
  readonly pace: number
}

const MAX_ROUNDS = 30
const SHORTEST_ROUND_SECONDS = 5

/** A sample is taken after each round. */
export function roundsOf(seconds: number): number {
  return Math.min(Math.ceil(seconds / SHORTEST_ROUND_SECONDS), MAX_ROUNDS)
}

/** Gives a function that waits for the next turn. Turns that nobody took are not made up for with a burst. */
export function pacer(perSecond: number): () => Promise<void> {
  let next = 0
  return async () => {
    const now = performance.now()
    next = Math.max(next + 1000 / perSecond, now)
    if (next > now) await sleep(next - now)
  }
}
