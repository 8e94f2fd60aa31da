import type { FastifyInstance } from 'fastify'
import type { Config } from './config.js'

/** Listens and prints the URL. On SIGTERM or Ctrl+C it finishes the open requests, and then exits. */
export async function serve(app: FastifyInstance, { port, host }: Config, title: string): Promise<void> {
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.once(signal, () => {
      // A connection that is kept alive after its last request would hold the process up.
      setInterval(() => app.server.closeIdleConnections(), 100).unref()
      void app.close()
    })
  }
  console.log(`${title} is at ${await app.listen({ port, host })}`)
}
