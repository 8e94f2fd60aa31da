import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { form, fresh, image, json, upload } from './bodies.js'
import type { Site } from './site.js'
import { increment } from './tally.js'
import { signToken } from './tokens.js'
import { expectStatus, Outage, TIMEOUT_MS, type Sending, type Visitor } from './visitor.js'
import { draft } from './writing.js'

type Moment = 'in the headers' | 'in the body' | 'before the response' | 'in the response'

/** Sends a request on a connection of its own, and closes or resets that at the given moment. */
async function hangUp(visitor: Visitor, moment: Moment, target: string, sending: Sending = {}): Promise<void> {
  const { tally } = visitor.line
  const [port, since] = [visitor.nextPort(), Date.now()]
  const headers = Object.entries(visitor.headersFor(target.split(' ')[1]!, sending))
  const head = Buffer.from(`${target} HTTP/1.1\r\n${headers.map((pair) => `${pair.join(': ')}\r\n`).join('')}\r\n`)
  const whole = Buffer.concat([head, sending.body?.bytes ?? Buffer.alloc(0)])
  let length = whole.length
  if (moment === 'in the headers') length = randomInt(1, head.length - 2)
  if (moment === 'in the body') length = randomInt(head.length, whole.length)

  const socket = connect(port, '127.0.0.1').on('error', () => {})
  const signal = AbortSignal.timeout(TIMEOUT_MS)
  try {
    await once(socket, 'connect', { signal })
    socket.write(whole.subarray(0, length))
    // A delay that varies lets the hang-up meet the server at each stage of its work.
    if (moment !== 'in the response') await sleep(randomInt(15))
    else {
      await once(socket, 'readable', { signal })
      const status = Number(String(socket.read(12) ?? '').slice(9))
      if (status === 0) throw new Outage('connection', port, since, `${target} gave nothing`)
      increment(tally.statuses, status)
      expectStatus(status, 200, { target, port, since })
    }
    tally.hangUps++
    if (randomInt(2)) socket.resetAndDestroy()
  } catch (error) {
    throw error === socket.errored ? new Outage('connection', port, since, `${target} failed: ${String(error)}`) : error
  } finally {
    socket.destroy()
  }
}

export async function hangUpInHeaders(visitor: Visitor): Promise<void> {
  await hangUp(visitor, 'in the headers', `GET /${fresh()}`)
}

export async function hangUpInBody(visitor: Visitor, site: Site): Promise<void> {
  const body = json({ title: fresh(), body: fresh().repeat(100) })
  await hangUp(visitor, 'in the body', 'POST /api/posts', { token: signToken(site), body })
  await hangUp(visitor, 'in the body', 'POST /login', { body: form({ username: fresh(), password: fresh() }) })
}

export async function hangUpInUpload(visitor: Visitor, site: Site): Promise<void> {
  visitor.cookie = site.author.cookie
  await hangUp(visitor, 'in the body', 'POST /posts', { body: upload(draft(site), image(400)) })
}

export async function hangUpBeforeResponse(visitor: Visitor, site: Site): Promise<void> {
  visitor.line.tally.sessions++
  await hangUp(visitor, 'before the response', `GET /signup?${fresh()}`)
  visitor.cookie = site.author.cookie
  const body = upload({ _method: 'PUT', ...draft(site) }, image(randomInt(1, 100)))
  await hangUp(visitor, 'before the response', `POST ${site.scratchPost}`, { body })
}

export async function hangUpInLogin(visitor: Visitor): Promise<void> {
  const body = form({ csrf_token: await visitor.openForm('/login'), username: fresh(), password: fresh() })
  await hangUp(visitor, 'before the response', 'POST /login', { body })
}

export async function hangUpInResponse(visitor: Visitor, { largePost }: Site): Promise<void> {
  await hangUp(visitor, 'in the response', `GET ${largePost}/image?${fresh()}`)
  // The largest file that the blog streams from disk, and so holds a descriptor for.
  await hangUp(visitor, 'in the response', `GET /api/docs/static/swagger-ui-bundle.js?${fresh()}`)
}
