import Fastify from 'fastify'
import flight from '@fastify-flight/core'

/** A server with the plugin, closed after the test. Its log lines are in `app.logs`. */
export async function build(t, options = {}, serverOptions = {}) {
  const app = server(t, serverOptions)
  await app.register(flight, options)
  return app
}

/** The same without the plugin. */
export function server(t, serverOptions = {}) {
  const logs: any[] = []
  const stream = { write: (line) => logs.push(JSON.parse(line)) }
  const app = Fastify({ logger: { stream }, forceCloseConnections: true, ...serverOptions })
  t.teardown(() => app.close())
  return Object.assign(app, { logs })
}

/** Sends `'GET /path'` and gives `'200 body'`. */
export async function ask(app, request, options = {}) {
  const [method, url] = request.split(' ')
  const response = await app.inject({ method, url, ...options })
  return `${response.statusCode} ${response.body}`.trimEnd()
}

/** Listens on a free loopback port, and gives the origin. */
export function listen(app) {
  return app.listen({ port: 0, host: '127.0.0.1' })
}

export const warnings = (app) => app.logs.filter((line) => line.level === 40).map((line) => line.msg)
export const errors = (app) => app.logs.filter((line) => line.level === 50).map((line) => line.msg)
