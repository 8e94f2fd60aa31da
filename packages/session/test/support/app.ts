import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import session from '@fastify-flight/session'
import { server } from '../../../core/test/support/app.ts'

export const KEY = 'a key of thirty-two bytes, or so'

/**
 * A server with sessions in a folder of the test's own. `visit(action)` makes one request that runs `action` on its
 * session, as a browser would, keeping the cookie in `jar`.
 */
export async function build(t, options = {}, serverOptions = {}, before = async (_app) => {}) {
  const app = server(t, serverOptions)
  const savePath = options['savePath'] ?? join(t.testdir(), 'sessions')
  await before(app)
  await app.register(session, { encryptionKey: KEY, ...options, savePath })

  const actions: any[] = []
  app.all('/do/:action', async (request, reply) => ({
    result: await actions[request.params.action](request.session, request, reply),
  }))
  const jar: Record<string, string> = {}
  async function visit(action, request = {}) {
    const response = await app.inject({ url: `/do/${actions.push(action) - 1}`, cookies: jar, ...request })
    for (const { name, value } of response.cookies) jar[name] = value
    return Object.assign(response, { result: response.json().result })
  }
  return {
    app,
    visit,
    jar,
    savePath,
    files: () => readdirSync(savePath),
    read: async () => (await visit((session) => session.getAll())).result,
  }
}
