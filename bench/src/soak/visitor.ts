import { randomInt } from 'node:crypto'
import { request, type Agent, type IncomingHttpHeaders, type IncomingMessage } from 'node:http'
import type { Body } from './bodies.js'
import { increment, type Tally } from './tally.js'

/** Connections that stay open for many visitors, as a proxy's do. */
export interface Line {
  /** One for each of the blog's processes. */
  readonly ports: readonly number[]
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

/** A 5xx or a broken connection: the only faults that a restart can explain. */
export class Outage extends Error {
  readonly kind: '5xx' | 'connection'
  readonly port: number
  /** When the request began, in Unix milliseconds. */
  readonly since: number

  constructor(kind: Outage['kind'], port: number, since: number, message: string) {
    super(message)
    this.kind = kind
    this.port = port
    this.since = since
  }
}

let visitors = 0

/** Has an address that is new to the blog, and keeps its session cookie. */
export class Visitor {
  readonly line: Line
  cookie: string | undefined
  readonly #address: string
  #hasSession: boolean
  #turn: number

  /** `cookie` is that of a session which the blog has. */
  constructor(line: Line, cookie?: string) {
    this.line = line
    this.cookie = cookie
    this.#hasSession = cookie !== undefined
    this.#turn = randomInt(line.ports.length)
    const number = ++visitors
    this.#address = `10.${(number >> 16) & 255}.${(number >> 8) & 255}.${number & 255}`
  }

  /** Each request goes to another process than the one before, so that what one has written the other must read. */
  nextPort(): number {
    const { ports } = this.line
    return ports[this.#turn++ % ports.length]!
  }

  headersFor(path: string, { headers, body, token }: Sending): Record<string, string> {
    return {
      host: '127.0.0.1',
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
    const { agent, tally } = this.line
    const [port, since] = [this.nextPort(), Date.now()]
    const broken = (error: Error): Outage => new Outage('connection', port, since, `${target} failed: ${error.message}`)
    const [method, path = '/'] = target.split(' ')
    const headers = this.headersFor(path, sending)
    tally.requests++
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const sent = request({ host: '127.0.0.1', port, agent, method, path, headers, timeout: TIMEOUT_MS }, resolve)
      sent.on('timeout', () => {
        reject(new Error(`${target} got no answer in time`))
        sent.destroy()
      })
      sent.on('error', (error) => reject(broken(error)))
      sent.end(sending.body?.bytes)
    })
    increment(tally.statuses, response.statusCode!)
    const bytes = Buffer.concat(
      (await response.toArray().catch((error: Error) => Promise.reject(broken(error)))) as Buffer[],
    )

    const cookie = response.headers['set-cookie']?.at(-1)?.split(';')[0]
    if (cookie !== undefined) this.cookie = cookie
    expectStatus(response.statusCode!, status, { target, port, since })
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

export function parse<Value>({ bytes }: Answer): Value {
  return JSON.parse(String(bytes)) as Value
}

export interface Attempt {
  readonly target: string
  readonly port: number
  readonly since: number
}

export function expectStatus(status: number, expected: number, { target, port, since }: Attempt): void {
  if (status === expected) return
  const message = `${target} gave ${status}, not ${expected}`
  throw status >= 500 ? new Outage('5xx', port, since, message) : new Error(message)
}

export function expect(condition: boolean, otherwise: string): asserts condition {
  if (!condition) throw new Error(otherwise)
}
