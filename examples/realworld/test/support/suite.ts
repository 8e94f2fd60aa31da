import { start } from './client.js'

/** What the API does on every database. */
export async function apiSuite(t, env) {
  const { app, call, signUp, write } = await start(t, env)
  const [ann, bob] = [await signUp('ann'), await signUp('bob')]

  await t.test('an account is made, read, changed and logged in to', async (t) => {
    const user = { username: 'cy', email: 'Cy@example.com', password: 'one' }
    const made = await call('POST /users', null, { user })
    const { token } = made.user
    t.strictSame(made, { status: 201, user: { username: 'cy', email: 'cy@example.com', bio: '', image: '', token } })
    t.strictSame((await call('GET /user', token)).user, made.user)
    t.strictSame((await call('PUT /user', token, { user: { bio: 'Hi' } })).user, { ...made.user, bio: 'Hi' })
    t.equal((await call('POST /users/login', null, { user })).status, 200)

    const changed = await call('PUT /user', token, { user: { password: 'two' } })
    t.equal((await call('GET /user', token)).status, 401)
    t.equal((await call('GET /user', changed.user.token)).status, 200)
    t.equal((await call('POST /users/login', null, { user })).status, 401)
    t.equal((await call('POST /users/login', null, { user: { ...user, password: 'two' } })).status, 200)
  })

  await t.test('a refusal has its status and an error body', async (t) => {
    for (const [status, line, payload] of [
      [422, 'POST /users', { user: { username: 'ann', email: 'new@example.com', password: 'x' } }],
      [422, 'POST /users', '{'],
      [422, 'PUT /user', { user: { email: 'BOB@example.com' } }],
      [422, 'PUT /user', { user: {} }],
      [422, 'PUT /user', { user: { bio: '\0' } }],
      [422, 'POST /articles', { article: { title: ' ', description: 'd', body: 'b' } }],
      [422, 'GET /articles?limit=0'],
      [422, 'GET /profiles/%00'],
      [404, 'GET /articles/none'],
      [404, 'GET /profiles/none'],
      [404, 'GET /none'],
    ] as const)
      t.match(await call(line, ann, payload), { status, errors: { body: [String] } }, line)
    for (const line of ['GET /user', 'GET /articles/feed', 'POST /articles', 'DELETE /profiles/ann/follow'])
      t.equal((await call(line)).status, 401, line)
  })

  await t.test('only its author changes or deletes an article', async (t) => {
    const { slug, tagList, createdAt } = await write(ann, 'Café life', ['Zoo', 'art', 'Zoo'])
    t.match(slug, /^cafe-life-/)
    t.match(createdAt, /^\d{4}-.+\.\d{3}Z$/)
    t.strictSame(tagList, ['art', 'Zoo'])
    const article = { body: 'new' }
    t.equal((await call(`PUT /articles/${slug}`, bob, { article })).status, 403)
    t.equal((await call(`DELETE /articles/${slug}`, bob)).status, 403)
    t.has((await call(`PUT /articles/${slug}`, ann, { article })).article, { slug, body: 'new', tagList })
    const renamed = (await call(`PUT /articles/${slug}`, ann, { article: { title: 'Tea' } })).article.slug
    t.match(renamed, /^tea-/)
    t.strictSame(await call(`DELETE /articles/${renamed}`, ann), { status: 204 })
    t.strictSame((await call('GET /tags')).tags, [])
  })

  await t.test('lists follow filters, pages, follows and favorites', async (t) => {
    const { slug } = await write(ann, 'A', ['x', 'y'])
    await write(ann, 'B', ['y'])
    await write(bob, 'C')
    for (let round = 0; round < 2; round++) {
      t.has((await call(`POST /articles/${slug}/favorite`, bob)).article, { favorited: true, favoritesCount: 1 })
      t.equal((await call('POST /profiles/ann/follow', bob)).profile.following, true)
    }
    const listed = async (path) => {
      const { articles, articlesCount } = await call(`GET /articles${path}`, bob)
      return `${articles.map(({ title }) => title).join('')}/${articlesCount}`
    }
    const expected = {
      '': 'CBA/3',
      '?limit=1&offset=1': 'B/3',
      '?tag=y': 'BA/2',
      '?author=bob': 'C/1',
      '?favorited=bob&tag=y': 'A/1',
      '?author=none': '/0',
      '/feed': 'BA/2',
    }
    for (const [path, titles] of Object.entries(expected)) t.equal(await listed(path), titles, path)
    t.has((await call('GET /articles?tag=x')).articles, [{ body: 'b', favorited: false, author: { following: false } }])
    t.equal((await call('GET /profiles/ann', bob)).profile.following, true)
    t.strictSame((await call('GET /tags')).tags, ['y', 'x'])

    t.has((await call(`DELETE /articles/${slug}/favorite`, bob)).article, { favorited: false, favoritesCount: 0 })
    t.equal((await call('DELETE /profiles/ann/follow', bob)).profile.following, false)
    t.equal(await listed('/feed'), '/0')
  })

  await t.test('a comment is deleted by its author, under its own article', async (t) => {
    const path = `/articles/${(await write(ann, 'Same')).slug}/comments`
    const other = `/articles/${(await write(ann, 'Same')).slug}/comments`
    const { status, comment } = await call(`POST ${path}`, bob, { comment: { body: 'Yes' } })
    t.equal(status, 200)
    t.has(comment, { body: 'Yes', author: { username: 'bob' } })
    t.strictSame((await call(`GET ${path}`)).comments, [comment])
    t.equal((await call(`DELETE ${path}/${comment.id}`, ann)).status, 403)
    t.equal((await call(`DELETE ${other}/${comment.id}`, bob)).status, 404)
    t.equal((await call(`DELETE ${path}/${comment.id}`, bob)).status, 204)
    t.strictSame((await call(`GET ${path}`)).comments, [])
  })

  await t.test('a list takes three queries, whatever its length', async (t) => {
    for (let index = 0; index < 20; index++) await write(ann, 'Many', [`tag${index}`])
    const db = app.flight.db()
    const spies = ['fetchAll', 'fetchRow', 'fetchField', 'runQuery'].map((name) => t.capture(db, name, db[name]))
    for (const limit of [1, 20]) {
      t.equal((await call(`GET /articles?limit=${limit}`, bob)).articles.length, limit)
      t.equal(spies.flatMap((calls) => calls()).length, 3)
    }
  })

  await t.test('a page of another origin may call', async (t) => {
    const headers = { origin: 'https://example.com', 'access-control-request-method': 'PUT' }
    const response = await app.inject({ method: 'OPTIONS', url: '/api/user', headers })
    t.match(response.headers, { 'access-control-allow-origin': '*', 'access-control-allow-methods': /PUT/ })
  })
}
