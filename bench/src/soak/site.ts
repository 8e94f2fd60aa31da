import { form, fresh, image, json, upload } from './bodies.js'
import { parse, Visitor, type Line } from './visitor.js'

/** What visits share. */
export interface Site {
  readonly jwtSecret: string
  /** The lifetime of the tokens that visits sign. */
  readonly tokenSeconds: number
  /** Stays logged in, so that writing does not wait for a password hash. */
  readonly author: { readonly cookie: string; readonly csrf: string; readonly id: string }
  readonly credentials: { readonly username: string; readonly password: string }
  /** The path of a post whose image is too large to be sent in one go. */
  readonly largePost: string
  /** The path of a post for edits that may or may not arrive. */
  readonly scratchPost: string
  /** Sessions whose visitors have yet to come back, oldest first. */
  readonly away: { cookie: string; csrf: string; since: number }[]
  /** How many entries the caches have been offered. */
  readonly offered: { sessions: number; tokens: number }
}

export type Visit<Shared extends Site = Site> = (visitor: Visitor, site: Shared) => Promise<void>

export async function prepareSite(line: Line, jwtSecret: string, tokenSeconds: number): Promise<Site> {
  const visitor = new Visitor(line)
  const credentials = { username: 'author', password: fresh() }
  visitor.line.tally.formLogins++
  await visitor.send('POST /signup', 303, {
    body: form({ csrf_token: await visitor.openForm('/signup'), ...credentials }),
  })
  // The author's list of sessions is a file too.
  line.tally.sessions++
  const csrf = await visitor.openForm('/posts/create')

  line.tally.tokenEntries++
  const login = await visitor.send('POST /api/login', 200, { body: json(credentials) })
  const account = await visitor.send('GET /api/me', 200, { token: parse<{ access_token: string }>(login).access_token })

  async function publish(kib: number): Promise<string> {
    const body = upload({ csrf_token: csrf, title: 'A picture', body: 'Some text' }, image(kib))
    return (await visitor.send('POST /posts', 303, { body })).headers.location!
  }

  return {
    jwtSecret,
    tokenSeconds,
    author: { cookie: visitor.cookie!, csrf, id: String(parse<{ id: number }>(account).id) },
    credentials,
    largePost: await publish(4096),
    scratchPost: await publish(1),
    away: [],
    offered: { sessions: 0, tokens: 0 },
  }
}
