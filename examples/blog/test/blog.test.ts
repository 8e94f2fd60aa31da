import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Database } from '@fastify-flight/core/db'
import t from 'tap'
import { api, dataFolder, openBlog, PNG, tokensOf, Visitor } from './support/blog.ts'

const png = (bytes: Buffer<ArrayBuffer> | string = PNG) => new File([bytes], 'dot.png', { type: 'image/png' })

const app = await openBlog(t, { ADMINS: 'root' })
const [alice, root, guest] = [new Visitor(app), new Visitor(app), new Visitor(app)]
await alice.signUp('alice')
await root.signUp('root')

t.test('a bad sign-up or login shows an error and lets nobody in', async (t) => {
  const visitor = new Visitor(app)
  t.match((await visitor.signUp('alice')).body, 'role="alert"', 'a name that is taken')
  t.match((await visitor.signUp('carol', 'short')).body, 'role="alert"')
  t.match((await visitor.logIn('alice', 'wrong password')).body, 'role="alert"')
  t.match((await visitor.logIn('nobody')).body, 'role="alert"')
  t.match((await visitor.get('/posts/create')).headers.location, /^\/login/)
})

t.test('only the author changes a post', async (t) => {
  const post = await alice.publish({ title: 'Mine' })
  const bob = new Visitor(app)
  await bob.signUp('bob')
  t.equal((await bob.submit(post, { _method: 'PUT', title: 'His', body: 'Text' })).status, 403)
  t.equal((await bob.submit(post, { _method: 'DELETE' })).status, 403)
  t.equal((await alice.submit(post, { _method: 'DELETE', csrf_token: 'wrong' })).status, 403)
  t.match((await guest.get(post)).body, 'Mine')
})

t.test('a flash message shows once', async (t) => {
  const post = await alice.publish({ title: 'News' })
  t.match((await alice.get(post)).body, 'role="status"')
  t.notMatch((await alice.get(post)).body, 'role="status"')
})

t.test('the archive narrows by year and month', async (t) => {
  const post = await alice.publish({ title: 'Dated' })
  const [date] = /\d{4}-\d\d(?=-\d\dT)/.exec((await api(app, `GET ${post}`)).body)!
  const [year, month] = date.split('-').map(Number) as [number, number]
  const lists = async (url: string) => (await guest.get(url)).body.includes(`href="${post}"`)
  const pad = (value: number) => String(value).padStart(2, '0')
  for (const url of ['/archive', `/archive/${year}`, `/archive/${year}/${pad(month)}`]) t.ok(await lists(url), url)
  for (const url of [`/archive/${year - 1}`, `/archive/${year}/${pad((month % 12) + 1)}`])
    t.notOk(await lists(url), url)
  t.equal((await guest.get(`/archive/${year}/13`)).status, 404)
})

t.test('an image is sent again only once it has changed', async (t) => {
  const post = await alice.publish({ title: 'Picture', image: png() })
  const first = await guest.get(`${post}/image`)
  t.strictSame([first.headers['content-type'], first.bytes], ['image/png', PNG])
  const again = () => guest.get(`${post}/image`, { 'if-none-match': first.headers.etag })
  t.equal((await again()).status, 304)

  const longer = Buffer.concat([PNG, Buffer.from([0])])
  await alice.submit(post, { _method: 'PUT', title: 'Picture', body: 'Text', image: png(longer) })
  t.strictSame((await again()).bytes, longer)
})

t.test('a bad image or an empty title is refused', async (t) => {
  const disguised = await alice.submit('/posts', { title: 'Disguised', body: 'Text', image: png('<svg></svg>') })
  t.match(disguised.body, 'role="alert"')
  t.notMatch((await guest.get('/')).body, 'Disguised')
  const untitled = await alice.submit('/posts', { title: '', body: 'Keep my draft' })
  t.match(untitled.body, 'role="alert"')
  t.match(untitled.body, 'Keep my draft')
})

t.test('what is missing gets an error page in the layout', async (t) => {
  for (const url of ['/nowhere', '/posts/999', '/posts/abc', '/posts/99999999999999999999', '/posts/999/image']) {
    t.match(await guest.get(url), { status: 404, body: /<header/ }, url)
  }
  t.match(await api(app, 'GET /posts/999'), { status: 404, json: Object })
})

t.test('pages have security headers, and the cookie is hidden from scripts', async (t) => {
  const { headers } = await new Visitor(app).get('/login')
  t.match(headers, { 'content-security-policy': /default-src/, 'x-content-type-options': 'nosniff' })
  t.match(String(headers['set-cookie']), /HttpOnly/)
})

t.test('a client that is gone before its address is read causes no server error', async (t) => {
  const app = await openBlog(t)
  let answered: (status: number) => void
  app.addHook('onRequest', async (request) => void request.socket.destroy())
  app.addHook('onSend', async (_, reply) => answered(reply.statusCode))
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  for (const [method, path, expected] of [
    ['GET', '/', 200],
    ['POST', '/login', 403],
    ['GET', '/api/me', 401],
  ] as const) {
    const status = new Promise((resolve) => (answered = resolve))
    await t.rejects(fetch(origin + path, { method }))
    t.equal(await status, expected, path)
  }
})

t.test('the API: anyone reads, users write and admins delete', async (t) => {
  const [user, admin] = [(await tokensOf(app, 'alice')).access_token, (await tokensOf(app, 'root')).access_token]
  t.equal((await api(app, 'POST /login', { body: { username: 'alice', password: 'wrong password' } })).status, 401)
  t.match((await api(app, 'GET /me', { token: admin })).json, { username: 'root', role: 'admin' })

  const body = { title: 'By API', body: 'Text' }
  t.equal((await api(app, 'POST /posts', { body })).status, 401)
  t.equal((await api(app, 'POST /posts', { token: user, body: {} })).status, 400)
  const created = await api(app, 'POST /posts', { token: user, body })
  t.equal(created.status, 201)
  const url = `/posts/${created.json.id}`
  t.match((await api(app, `GET ${url}`)).json, body)
  t.match((await api(app, 'GET /posts')).body, 'By API')
  t.equal((await api(app, `DELETE ${url}`, { token: user })).status, 403)
  t.equal((await api(app, `DELETE ${url}`, { token: admin })).status, 204)
  t.equal((await api(app, `GET ${url}`)).status, 404)
})

t.test('a refresh token works again for ten seconds, and a use after that ends the login', async (t) => {
  const body = { refresh_token: (await tokensOf(app, 'alice')).refresh_token }
  const tabs = await Promise.all([api(app, 'POST /refresh', { body }), api(app, 'POST /refresh', { body })])
  for (const { json } of tabs) t.equal((await api(app, 'GET /me', { token: json.access_token })).json.username, 'alice')

  const { now } = Date
  t.teardown(() => void (Date.now = now))
  Date.now = () => now() + 11_000
  t.equal((await api(app, 'POST /refresh', { body })).status, 401)
  for (const { json } of tabs) t.equal((await api(app, 'GET /me', { token: json.access_token })).status, 401)
})

t.test('posts, logins and revocations survive a restart', async (t) => {
  const env = { DATA_PATH: dataFolder() }
  const before = await openBlog(t, env)
  const carol = new Visitor(before)
  await carol.signUp('carol')
  await carol.publish({ title: 'Lasting' })
  const [kept, revoked] = [await tokensOf(before, 'carol'), await tokensOf(before, 'carol')]
  await api(before, 'POST /logout', { token: revoked.access_token, body: { refresh_token: revoked.refresh_token } })
  const posts = (await api(before, 'GET /posts')).body
  t.match(posts, 'Lasting')
  await before.close()

  const after = await openBlog(t, env)
  carol.target = after
  t.ok(await carol.isLoggedIn())
  t.equal((await api(after, 'GET /posts')).body, posts, 'the sample posts are not added twice')
  t.equal((await api(after, 'GET /me', { token: kept.access_token })).status, 200)
  t.equal((await api(after, 'GET /me', { token: revoked.access_token })).status, 401)
  t.equal((await api(after, 'POST /refresh', { body: { refresh_token: revoked.refresh_token } })).status, 401)
})

t.test('a database of schema version 1 opens whole', async (t) => {
  const url = `sqlite:${join(dataFolder(), 'old.db')}`
  const db = new Database(url)
  const dump = readFileSync(new URL('fixtures/schema-1.sql', import.meta.url), 'utf8')
  for (const statement of dump.trim().split(/;\r?\n/)) await db.runQuery(statement)
  await db.close()

  const old = await openBlog(t, { DATABASE_URL: url })
  const { json: posts } = await api(old, 'GET /posts')
  t.equal(posts.length, 2)
  t.has(posts, [
    { id: 5, author: 'alice', title: 'Café 🙂', body: "It's got a picture.", createdAt: '2024-02-29T12:00:00.000Z' },
    { id: 1, author: 'editor', title: 'Welcome', body: 'The first post.', createdAt: '2024-01-31T23:59:59.000Z' },
  ])
  const author = new Visitor(old)
  await author.logIn('alice')
  t.equal((await author.get('/posts/5/edit')).status, 200, 'her password works, and the post is still hers')
  t.strictSame((await author.get('/posts/5/image')).bytes, PNG)
  t.equal(await author.publish({ title: 'Next' }), '/posts/6')
})
