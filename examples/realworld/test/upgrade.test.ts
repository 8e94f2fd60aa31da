import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Database } from '@fastify-flight/core/db'
import t from 'tap'
import { start } from './support/client.js'

t.test('a database of schema version 1 opens whole', async (t) => {
  const folder = t.testdir()
  const db = new Database(`sqlite:${join(folder, 'realworld.db')}`)
  const dump = readFileSync(new URL('fixtures/version-1.sql', import.meta.url), 'utf8')
  for (const statement of dump.trim().split(';\n')) await db.runQuery(statement)
  await db.close()

  const { call, write } = await start(t, { DATA_PATH: folder })
  const { token } = (await call('POST /users/login', null, { user: { email: 'bob@example.com', password: 'secret' } }))
    .user
  const times = { createdAt: '2025-01-02T03:04:05.678Z', updatedAt: '2025-01-02T03:04:05.678Z' }
  const author = { username: 'ann', bio: 'Writes', image: '', following: true }
  t.strictSame((await call('GET /articles/feed', token)).articles, [
    {
      slug: 'first',
      title: 'First',
      description: 'd',
      body: 'b',
      tagList: ['a', 'z'],
      ...times,
      favorited: true,
      favoritesCount: 1,
      author,
    },
  ])
  t.strictSame((await call('GET /articles/first/comments', token)).comments, [{ id: 1, body: 'Yes', ...times, author }])
  t.equal((await write(token, 'Second')).title, 'Second')
})
