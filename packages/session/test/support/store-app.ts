import { createHash } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import session from '@fastify-flight/session'
import Fastify from 'fastify'

export const KEY = 'a key of thirty-two bytes, or so'

export const nameOf = (id: string) => `sess_${createHash('sha256').update(id).digest('hex')}`

export function temporaryFolder(t): string {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-flight-sessions-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** An application. `visit(id, action)` makes one request with that session id, and runs `action` on its session. */
export async function instance(t, options) {
  const app: any = Fastify()
  t.teardown(() => app.close())
  await app.register(session, { encryptionKey: KEY, ...options })
  const actions: any[] = []
  app.get('/do/:action', async (request) => ({ result: await actions[request.params.action](request.session) }))
  app.get('/off', { config: { session: false } }, async () => ({}))

  async function get(id: string | undefined, url: string) {
    const response = await app.inject({ url, cookies: id === undefined ? {} : { flight_session: id } })
    return { ...response.json(), status: response.statusCode, body: response.body, id: response.cookies[0]?.value }
  }
  const visit = (id: string | undefined, action) => get(id, `/do/${actions.push(action) - 1}`)
  const set = (id: string | undefined, values: object) =>
    visit(id, (session) => Object.entries(values).forEach(([key, value]) => session.set(key, value)))
  return {
    app,
    get,
    visit,
    set,
    create: async (values: object): Promise<string> => (await set(undefined, values)).id,
    read: async (id: string) => (await visit(id, (session) => session.getAll())).result,
  }
}

/** Stops the clock a day ago, so that no file looks older than it is. The function that it returns moves it on. */
export function stopClock(t): (seconds: number) => void {
  const real = Date.now
  let now = real() - 86_400_000
  Date.now = () => now
  t.teardown(() => void (Date.now = real))
  return (seconds) => void (now += seconds * 1000)
}

/** Holds one task at `wait()` until `open()`. */
export function gate() {
  let arrive!: () => void
  let open!: () => void
  const reached = new Promise<void>((resolve) => (arrive = resolve))
  const opened = new Promise<void>((resolve) => (open = resolve))
  function wait() {
    arrive()
    return opened
  }
  return { reached, open, wait }
}
