import type { FastifyBaseLogger } from 'fastify'

/** Whether this is the logger that Fastify uses when it has none. */
export function isSilent(log: FastifyBaseLogger): boolean {
  return log.error === log.info && log.level === undefined
}

/** A newcomer must see a warning, so without a logger it goes to standard error. */
export function warn(log: FastifyBaseLogger, { logErrors }: { readonly logErrors: boolean }, message: string): void {
  if (!isSilent(log)) log.warn(message)
  else if (logErrors) console.warn('fastify-flight: %s', message)
}
