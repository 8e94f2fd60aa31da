// What the soak adds to the blog: a WebSocket, an event stream, session values, and logins that cost no password hash.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Context } from '@fastify-flight/core'
import websocket from '@fastify/websocket'
import type { FastifyInstance } from 'fastify'

/** A socket's answer to each message. The status is the one that an HTTP request would have got. */
export interface Receipt {
  key: string
  status: number
}

const EVENT_MS = 100

// Importing the blog's own would bring in its types of session values, which would then bind every benchmark.
function requireLogin(ctx: Context): void {
  if (ctx.session.get('user') === undefined) ctx.fail(403, 'Log in first.')
}

/** The message is a key and a value, with a space between them. */
async function save({ session, req }: Context, message: string): Promise<Receipt> {
  const [key = '', value] = message.split(' ')
  try {
    await session.set(key, value).commit()
    return { key, status: 200 }
  } catch (error) {
    req.log.error(error)
    return { key, status: (error as { statusCode?: number }).statusCode ?? 500 }
  }
}

/** Gives a function that counts the open sockets and streams. */
export async function addRoutes(app: FastifyInstance): Promise<() => number> {
  await app.register(websocket)
  const { flight, jwt } = app
  const guarded = { onRequest: jwt.guard() }
  let streams = 0

  flight.post('/soak/login', guarded, ({ req, session }) => {
    const user = { id: Number(req.user.sub), username: req.user.username }
    session.regenerate(true).set('user', user).setOwner(user.id)
    return { csrf: session.csrfToken() }
  })
  flight.post('/soak/tokens', guarded, ({ req }) => jwt.issueTokens({ sub: req.user.sub, role: req.user.role }))

  flight.get('/soak/values', ({ session }) => session.getAll())
  flight.put('/soak/values/@key/@value', ({ session }, key, value) => {
    session.set(key, value)
    return { key }
  })

  flight.websocket('/soak/socket', { middleware: requireLogin }, (ctx, socket) => {
    socket.on('message', async (text: Buffer) => socket.send(JSON.stringify(await save(ctx, String(text)))))
  })

  flight
    .get('/soak/events/@count', guarded, async (ctx, count) => {
      streams++
      try {
        for (let number = 0; number < Number(count); number++) {
          await ctx.write(`data: ${number}\n\n`)
          await sleep(EVENT_MS)
        }
      } finally {
        streams--
      }
    })
    .streamWithHeaders({ 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-cache' })

  return () => app.websocketServer.clients.size + streams
}
