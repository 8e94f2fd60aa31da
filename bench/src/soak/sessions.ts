import { randomBytes } from 'node:crypto'
import { PASSWORD_RATE } from 'example-blog/dist/limits.js'
import { form, fresh } from './bodies.js'
import type { Site } from './site.js'
import { Visitor } from './visitor.js'

/** The file store caches a session only once its file has been left alone for a while. */
const AWAY_MS = 3000

export async function bringUnknownCookies(visitor: Visitor, { author }: Site): Promise<void> {
  const [name] = author.cookie.split('=')
  // Well formed, so that it gets as far as the store.
  visitor.cookie = `${fresh()}=${fresh()}; ${name}=${randomBytes(32).toString('base64url')}`
  await visitor.see('/posts/1', 'Log in')
  await visitor.send('GET /posts/create', 303)
  visitor.cookie = `${name}=%${fresh()}`
  await visitor.see('/posts/2', 'Log in')
}

/** Starts a session and leaves. Then earlier visitors come back, to find theirs still there. */
export async function comeAndGo(visitor: Visitor, { away, offered }: Site): Promise<void> {
  const csrf = await visitor.openForm(`/login?${fresh()}`)
  away.push({ cookie: visitor.cookie!, csrf, since: performance.now() })
  for (let turn = 0; turn < 2 && away[0] && performance.now() - away[0].since > AWAY_MS; turn++) {
    const earlier = away.shift()!
    await new Visitor(visitor.line, earlier.cookie).see('/login', earlier.csrf)
    offered.sessions++
  }
}

export async function logInAndOut(visitor: Visitor, { credentials }: Site): Promise<void> {
  visitor.line.tally.formLogins++
  await visitor.send('POST /login', 303, {
    body: form({ csrf_token: await visitor.openForm('/login'), ...credentials }),
  })
  await visitor.see('/', 'Welcome back')
  await visitor.send('POST /logout', 303, { body: form({ csrf_token: await visitor.openForm('/posts/create') }) })
  await visitor.see('/', 'You are logged out.')
  await visitor.send('GET /posts/create', 303)
}

export async function signUp(visitor: Visitor): Promise<void> {
  const username = fresh().slice(0, 30)
  const body = form({ csrf_token: await visitor.openForm('/signup'), username, password: fresh() })
  visitor.line.tally.formLogins++
  await visitor.send('POST /signup', 303, { body })
  // The user's list of sessions is a file too.
  visitor.line.tally.sessions++
  await visitor.see('/', `Welcome, ${username}.`)
}

/** A wrong CSRF token counts towards the limit, and costs no password hash. */
export async function meetRateLimit(visitor: Visitor): Promise<void> {
  await visitor.openForm('/login')
  for (let attempt = 0; attempt <= PASSWORD_RATE.max; attempt++)
    await visitor.send('POST /login', attempt < PASSWORD_RATE.max ? 403 : 429, { body: form({ csrf_token: fresh() }) })
}
