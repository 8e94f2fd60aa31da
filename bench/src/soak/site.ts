import { form, fresh, image, upload } from './bodies.js'
import { Visitor, type Line } from './visitor.js'

/** What visits share. */
export interface Site {
  readonly jwtSecret: string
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

export type Visit = (visitor: Visitor, site: Site) => Promise<void>

export async function prepareSite(line: Line, jwtSecret: string): Promise<Site> {
  const visitor = new Visitor(line)
  const credentials = { username: 'author', password: fresh() }
  await visitor.send('POST /signup', 303, {
    body: form({ csrf_token: await visitor.openForm('/signup'), ...credentials }),
  })
  // The author's list of sessions is a file too.
  line.tally.sessions++
  const csrf = await visitor.openForm('/posts/create')

  async function publish(kib: number): Promise<string> {
    const body = upload({ csrf_token: csrf, title: 'A picture', body: 'Some text' }, image(kib))
    return (await visitor.send('POST /posts', 303, { body })).headers.location!
  }

  return {
    jwtSecret,
    // The author of the sample posts is the first user.
    author: { cookie: visitor.cookie!, csrf, id: '2' },
    credentials,
    largePost: await publish(4096),
    scratchPost: await publish(1),
    away: [],
    offered: { sessions: 0, tokens: 0 },
  }
}
