import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { readConfig } from 'example-common'
import { buildApp } from '../../dist/app.js'

export const PASSWORD = 'correct horse'

/** One pixel. */
export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
)

/** An empty folder, removed when the test file ends. */
export function dataFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'blog-'))
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** The blog in this process, closed after the test. */
export async function openBlog(t, env: NodeJS.ProcessEnv = {}) {
  const app = await buildApp(readConfig('blog', { DATA_PATH: dataFolder(), LOG_LEVEL: 'silent', ...env }))
  t.teardown(() => app.close())
  return app
}

/** The blog in a process of its own, killed after the test. */
export async function spawnBlog(t, env: NodeJS.ProcessEnv = {}) {
  // It inherits no variables: tap's NODE_OPTIONS would load its loaders there too.
  const child = spawn(process.execPath, [fileURLToPath(new URL('../../dist/server.js', import.meta.url))], {
    env: { DATA_PATH: dataFolder(), PORT: '0', LOG_LEVEL: 'silent', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const exited = once(child, 'exit')
  const stop = (signal: NodeJS.Signals) => {
    child.kill(signal)
    return exited
  }
  t.teardown(() => stop('SIGKILL'))

  let output = ''
  const origin = await new Promise<string>((resolve, reject) => {
    child.stderr.on('data', (chunk) => (output += chunk))
    child.stdout.on('data', (chunk) => {
      const url = /The blog is at (\S+)\n/.exec((output += chunk))?.[1]
      if (url) resolve(url)
    })
    child.once('close', () => reject(new Error(`The blog did not start:\n${output}`)))
  })
  return { origin, stop }
}

export interface Answer {
  status: number
  headers: Record<string, any>
  body: string
  bytes: Buffer
}

/** An application to inject into, or the origin of a process. */
type Target = Awaited<ReturnType<typeof buildApp>> | string

async function send(target: Target, url: string, init: RequestInit): Promise<Answer> {
  if (typeof target === 'string') {
    const response = await fetch(target + url, { ...init, redirect: 'manual' })
    const bytes = Buffer.from(await response.arrayBuffer())
    const headers = { ...Object.fromEntries(response.headers), 'set-cookie': response.headers.getSetCookie() }
    return { status: response.status, headers, body: String(bytes), bytes }
  }
  // A Request encodes a form as a browser does.
  const request = new Request(`http://localhost${url}`, init)
  const { statusCode, headers, body, rawPayload } = await target.inject({
    method: request.method as 'GET',
    url,
    headers: Object.fromEntries(request.headers),
    payload: request.body ? Buffer.from(await request.arrayBuffer()) : undefined,
  })
  return { status: statusCode, headers, body, bytes: rawPayload }
}

/** Calls the API with a request such as `'GET /me'`. */
export async function api(target: Target, request: string, { token, body }: { token?: string; body?: object } = {}) {
  const [method, path] = request.split(' ')
  const headers = new Headers()
  if (token) headers.set('authorization', `Bearer ${token}`)
  if (body) headers.set('content-type', 'application/json')
  const answer = await send(target, `/api${path}`, { method, headers, body: body && JSON.stringify(body) })
  return { ...answer, json: answer.body === '' ? undefined : JSON.parse(answer.body) }
}

export async function tokensOf(target: Target, username: string) {
  return (await api(target, 'POST /login', { body: { username, password: PASSWORD } })).json
}

/** Keeps cookies and submits forms. */
export class Visitor {
  target: Target
  readonly cookies = new Map<string, string>()

  constructor(target: Target) {
    this.target = target
  }

  get(url: string, headers: Record<string, string> = {}): Promise<Answer> {
    return this.#send(url, { headers })
  }

  /** The CSRF token comes from the page `from`. A file makes the form multipart. */
  async submit(url: string, fields: Record<string, string | File> = {}, from = '/'): Promise<Answer> {
    const token = /name="csrf_token" value="([^"]+)"/.exec((await this.get(from)).body)?.[1]
    if (token === undefined) throw new Error(`${from} has no form`)
    const entries = Object.entries({ csrf_token: token, ...fields })
    const body = entries.every(([, value]) => typeof value === 'string') ? new URLSearchParams() : new FormData()
    for (const [name, value] of entries) body.append(name, value)
    return this.#send(url, { method: 'POST', body })
  }

  signUp(username: string, password = PASSWORD): Promise<Answer> {
    return this.submit('/signup', { username, password }, '/signup')
  }

  logIn(username: string, password = PASSWORD): Promise<Answer> {
    return this.submit('/login', { username, password }, '/login')
  }

  /** Gives the new post's URL. */
  async publish(fields: Record<string, string | File>): Promise<string> {
    const { status, headers } = await this.submit('/posts', { body: 'Some text', ...fields })
    if (!/^\/posts\/\d+$/.test(headers.location)) throw new Error(`The post was not published: ${status}`)
    return headers.location
  }

  async isLoggedIn(): Promise<boolean> {
    return (await this.get('/posts/create')).status === 200
  }

  async #send(url: string, init: Omit<RequestInit, 'headers'> & { headers?: Record<string, string> }): Promise<Answer> {
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ')
    const answer = await send(this.target, url, { ...init, headers: { accept: 'text/html', cookie, ...init.headers } })
    for (const line of [answer.headers['set-cookie'] ?? []].flat()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)!
      if (value) this.cookies.set(name!, value)
      else this.cookies.delete(name!)
    }
    return answer
  }
}
