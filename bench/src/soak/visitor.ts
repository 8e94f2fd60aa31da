import { request, type Agent, type IncomingHttpHeaders, type IncomingMessage } from 'node:http'
import type { Body } from './bodies.js'
import { increment, type Tally } from './tally.js'

/** A connection that stays open for many visitors, as a proxy's does. */
export interface Line {
  readonly port: number
  readonly agent: Agent
  readonly tally: Tally
}

export interface Sending {
  headers?: Record<string, string>
  body?: Body
  token?: string
}

export interface Answer {
  headers: IncomingHttpHeaders
  bytes: Buffer
}

export const TIMEOUT_MS = 20_000

let visitors = 0

/** Has an address that is new to the blog, and keeps its session cookie. */
export class Visitor {
  readonly line: Line
  cookie: string | undefined
  readonly #address: string
  #hasSession: boolean

  /** `cookie` is that of a session which the blog has. */
  constructor(line: Line, cookie?: string) {
    this.line = line
    this.cookie = cookie
    this.#hasSession = cookie !== undefined
    const number = ++visitors
    this.#address = `10.${(number >> 16) & 255}.${(number >> 8) & 255}.${number & 255}`
  }

  headersFor(path: string, { headers, body, token }: Sending): Record<string, string> {
    return {
      host: `127.0.0.1:${this.line.port}`,
      accept: /^\/api\//i.test(path) ? 'application/json' : 'text/html',
      'x-forwarded-for': this.#address,
      ...(this.cookie && { cookie: this.cookie }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { 'content-type': body.type, 'content-length': String(body.bytes.length) }),
      ...headers,
    }
  }

  /** Sends a request such as `'GET /'`, and throws unless the answer has this status. */
  async send(target: string, status: number, sending: Sending = {}): Promise<Answer> {
    const { port, agent, tally } = this.line
    const [method, path = '/'] = target.split(' ')
    const headers = this.headersFor(path, sending)
    tally.requests++
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const sent = request({ host: '127.0.0.1', port, agent, method, path, headers, timeout: TIMEOUT_MS }, resolve)
      sent.on('timeout', () => sent.destroy(new Error('no answer in time')))
      sent.on('error', (error) => reject(new Error(`${target} failed: ${error.message}`)))
      sent.end(sending.body?.bytes)
    })
    increment(tally.statuses, response.statusCode!)
    const bytes = Buffer.concat((await response.toArray()) as Buffer[])

    const cookie = response.headers['set-cookie']?.at(-1)?.split(';')[0]
    if (cookie !== undefined) this.cookie = cookie
    expect(response.statusCode === status, `${target} gave ${response.statusCode}, not ${status}`)
    return { headers: response.headers, bytes }
  }

  /** Opens a page with a form, which starts a session, and gives its CSRF token. */
  async openForm(path: string): Promise<string> {
    if (!this.#hasSession) this.line.tally.sessions++
    this.#hasSession = true
    const { bytes } = await this.send(`GET ${path}`, 200)
    const token = /name="csrf_token" value="([^"]+)"/.exec(String(bytes))?.[1]
    expect(token !== undefined, `${path} has no CSRF token`)
    return token
  }

  /** Throws unless the page has this text. */
  async see(path: string, text: string, sending?: Sending): Promise<Answer> {
    const answer = await this.send(`GET ${path}`, 200, sending)
    expect(answer.bytes.includes(text), `${path} does not show "${text}"`)
    return answer
  }
}

export function expect(condition: boolean, otherwise: string): asserts condition {
  if (!condition) throw new Error(otherwise)
}
