const STEPS = 10

/**
 * Calls `expire` after `ms`, unless the function that it returns is called first.
 *
 * While the process is busy it neither sends requests nor reads answers, which is not the other side's fault. So the time
 * is counted in steps, of which a stall uses up only one however long it lasts.
 */
export function deadline(ms: number, expire: () => void): () => void {
  let steps = 0
  let lastChance: NodeJS.Immediate | undefined
  const timer = setInterval(() => {
    if (++steps < STEPS) return
    clearInterval(timer)
    // Timers run before sockets are read, so an answer may be waiting.
    lastChance = setImmediate(expire)
  }, ms / STEPS).unref()
  return () => {
    clearInterval(timer)
    clearImmediate(lastChance)
  }
}
