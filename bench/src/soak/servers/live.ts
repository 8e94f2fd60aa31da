// Visits with a WebSocket or an event stream.
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'ws'
import { fresh } from '../bodies.js'
import { signToken } from '../tokens.js'
import { expect, expectStatus, Outage, TIMEOUT_MS, type Visitor } from '../visitor.js'
import type { Receipt } from './routes.js'
import { copyOf, enterBrief, expectValue, logIn, type SharedSite } from './site.js'

interface Chat {
  /** Resolves once the blog has said that the value is saved. */
  save(key: string, value: string): Promise<void>
  end(): void
}

const MESSAGE_MS = 100

async function inTime<Value>(promise: Promise<Value>, what: string): Promise<Value> {
  let timer: NodeJS.Timeout | undefined
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} did not come in time`)), TIMEOUT_MS)
  })
  return Promise.race([promise, late]).finally(() => clearTimeout(timer))
}

async function openChat(visitor: Visitor, { live }: SharedSite, port: number, status = 101): Promise<Chat> {
  const [target, opened] = ['GET /soak/socket', Date.now()]
  const socket = new WebSocket(`ws://127.0.0.1:${port}/soak/socket`, { headers: visitor.headersFor('/', {}) })
  const answered = new Promise<number>((resolve, reject) => {
    socket.on('open', () => resolve(101))
    socket.on('unexpected-response', (_, { statusCode }) => {
      resolve(statusCode!)
      socket.terminate()
    })
    socket.on('error', (error) => reject(new Outage('connection', port, opened, `${target} failed: ${error.message}`)))
  })
  expectStatus(await inTime(answered, 'The upgrade'), status, { target, port, since: opened })
  if (status === 101) live.sockets++
  const closed = new Promise<undefined>((resolve) => socket.once('close', () => resolve(undefined)))

  return {
    async save(key, value) {
      const since = Date.now()
      socket.send(`${key} ${value}`)
      const message = await inTime(Promise.race([once(socket, 'message').catch(() => undefined), closed]), 'A receipt')
      if (message === undefined) throw new Outage('connection', port, since, 'A socket was closed')
      const receipt = JSON.parse(String(message[0])) as Receipt
      expect(receipt.key === key, 'a socket got the receipt for another message')
      expectStatus(receipt.status, 200, { target: 'A message', port, since })
      live.messages++
    },
    end: () => (randomInt(2) ? socket.close() : socket.terminate()),
  }
}

export async function chat(visitor: Visitor, site: SharedSite): Promise<void> {
  await logIn(visitor, site)
  const returning = copyOf(visitor)
  const socket = await openChat(visitor, site, visitor.nextPort())
  try {
    for (let left = randomInt(1, 5); left > 0; left--) {
      const [key, value, born] = [fresh(), fresh(), Date.now()]
      await socket.save(key, value)
      enterBrief(site, 'values from a socket', born, () => expectValue(returning(), key, value))
      await sleep(MESSAGE_MS)
    }
  } finally {
    socket.end()
  }
}

export async function chatWithoutLogin(visitor: Visitor, site: SharedSite): Promise<void> {
  await openChat(visitor, site, visitor.nextPort(), 403)
}

/** Keeps one socket open until the signal, also while the stores are away, and reads each value back over HTTP. */
export async function stayInChat(
  visitor: Visitor,
  site: SharedSite,
  { port, signal, onOutage }: Residence,
): Promise<void> {
  await logIn(visitor, site)
  const socket = await openChat(visitor, site, port)
  try {
    while (!signal.aborted) {
      try {
        const value = fresh()
        await socket.save('latest', value)
        await expectValue(copyOf(visitor)(), 'latest', value)
      } catch (error) {
        if (!(error instanceof Outage) || (error.kind === 'connection' && error.port === port)) throw error
        onOutage(error)
      }
      await sleep(2 * MESSAGE_MS)
    }
  } finally {
    socket.end()
  }
}

/** Where a resident stays, and for how long. */
export interface Residence {
  readonly port: number
  readonly signal: AbortSignal
  readonly onOutage: (outage: Outage) => void
}

/** Reads numbered events until the stream has ended after `count` of them, or hangs up once `hasEnough` says so. */
async function readEvents(
  visitor: Visitor,
  site: SharedSite,
  { port, count, hasEnough }: { port: number; count: number; hasEnough: (read: number) => boolean },
): Promise<void> {
  const path = `/soak/events/${count}`
  let since = Date.now()
  const broken = (error: Error): never => {
    throw new Outage('connection', port, since, `${path} failed: ${error.message}`)
  }
  const headers = visitor.headersFor(path, { token: signToken(site) })
  const request = get({ host: '127.0.0.1', port, path, headers, agent: false }).on('error', () => {})
  try {
    const [response] = (await inTime(once(request, 'response').catch(broken), 'A stream')) as [IncomingMessage]
    expectStatus(response.statusCode!, 200, { target: `GET ${path}`, port, since })
    site.live.streams++
    const chunks = response.setEncoding('utf8')[Symbol.asyncIterator]()
    let [read, rest] = [0, '']
    while (!hasEnough(read)) {
      since = Date.now()
      const { done, value } = await inTime(chunks.next().catch(broken), 'An event')
      if (done) return expect(read === count && rest === '', `${path} ended after ${read} events`)
      const events = `${rest}${value}`.split('\n\n')
      rest = events.pop()!
      for (const event of events) expect(event === `data: ${read++}`, `${path} sent "${event}" out of turn`)
      site.live.events += events.length
    }
  } finally {
    request.destroy()
  }
}

export async function followEvents(visitor: Visitor, site: SharedSite): Promise<void> {
  await visitor.send('GET /soak/events/1', 401)
  await readEvents(visitor, site, { port: visitor.nextPort(), count: randomInt(1, 6), hasEnough: () => false })
}

export async function hangUpInEvents(visitor: Visitor, site: SharedSite): Promise<void> {
  const enough = randomInt(4)
  await readEvents(visitor, site, { port: visitor.nextPort(), count: Infinity, hasEnough: (read) => read >= enough })
  visitor.line.tally.hangUps++
}

export async function stayOnEvents(visitor: Visitor, site: SharedSite, { port, signal }: Residence): Promise<void> {
  await readEvents(visitor, site, { port, count: Infinity, hasEnough: () => signal.aborted })
}
