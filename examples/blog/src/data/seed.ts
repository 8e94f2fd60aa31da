import type { Database } from '@fastify-flight/core/db'
import { Posts } from './posts.js'

const DAY = 24 * 60 * 60 * 1000

const SAMPLES = [
  {
    daysAgo: 70,
    title: 'One pattern, three pages',
    paragraphs: [
      'The archive is a single route, /archive(/@year(/@month)). The parts in brackets are optional, so it serves every post, a year or a month.',
      'Links to it are built from its alias, and getUrl leaves out the parts that have no value.',
    ],
  },
  {
    daysAgo: 35,
    title: 'The same posts, as JSON',
    paragraphs: [
      'Everything here is also under /api. Log in there to get an access token and a refresh token that works once.',
      'The routes have schemas, which check what comes in and filter what goes out. They also make the page at /api/docs, where you can try each call.',
    ],
  },
  {
    daysAgo: 6,
    title: 'Forms that need no JavaScript',
    paragraphs: [
      'A browser form can only GET and POST. A hidden field named _method turns it into a PUT or a DELETE, so one resource covers writing, editing and deleting.',
      'Every form carries a CSRF token, and the message that you see after saving has waited in your session for one request.',
    ],
  },
  {
    daysAgo: 0,
    title: 'Welcome aboard',
    paragraphs: [
      'This blog runs on the four plugins of fastify-flight: routes, sessions, tokens and views. Sign up, write a post and give it a picture.',
      'Then open examples/blog/src/app.ts to see how it is put together. It is meant to be copied.',
    ],
  },
]

/** Adds the sample posts to a new database. Their author has no password, and so cannot log in. */
export function seed(db: Database): Promise<void> {
  return db.transaction(async (tx) => {
    // Of processes that start together, only one gets to insert this row.
    const editor = await tx.fetchField<number>(
      "INSERT INTO users (username) VALUES ('editor') ON CONFLICT DO NOTHING RETURNING id",
    )
    if (editor === undefined) return

    const posts = new Posts(tx)
    for (const { daysAgo, title, paragraphs } of SAMPLES)
      await posts.create(editor, { title, body: paragraphs.join('\n\n') }, new Date(Date.now() - daysAgo * DAY))
  })
}
