import session, { type SessionInfo } from '@fastify-flight/session'
import Fastify from 'fastify'

declare module '@fastify-flight/session' {
  interface SessionData {
    user: string | null
    // A method's name stays free for get and set.
    remember: boolean
    id: number
  }
}

const app = Fastify()
await app.register(session, { cacheControl: false })

app.post('/', async ({ session }, reply) => {
  session.user = null
  delete session.user
  session.user satisfies string | null | undefined
  session.get('remember') satisfies boolean | undefined
  session.regenerate(['user']).remember(60).setOwner(7).has('user') satisfies boolean
  session.destroy((error) => reply.send(error)).id() satisfies string
  // @ts-expect-error Only @fastify/cookie adds it.
  reply.setCookie('theme', 'dark')
  // @ts-expect-error
  session.user = 7
  // @ts-expect-error
  session.undeclared = 7
  // @ts-expect-error
  session.setOwner(undefined)

  const [first]: SessionInfo[] = await app.sessions.list(7, { current: session })
  await app.sessions.destroy(first!.handle)
  await app.sessions.destroyAll('7', { except: session })
})
