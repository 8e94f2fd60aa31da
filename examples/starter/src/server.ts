import { buildApp } from './app.js'
import { inProject, readConfig } from './config.js'

const config = readConfig()
const app = await buildApp(config)
await app.flight.db().migrate(inProject('migrations'))

/** Takes no more connections, lets open requests finish, and closes the database. The process then ends by itself. */
function stop(): void {
  setInterval(() => app.server.closeIdleConnections(), 100).unref()
  // A client that never finishes must not hold the process up.
  setTimeout(() => app.server.closeAllConnections(), config.dev ? 200 : 10_000).unref()
  void app.close()
}
process.on('SIGINT', stop).on('SIGTERM', stop)

await app.listen({ host: config.host, port: config.port })
