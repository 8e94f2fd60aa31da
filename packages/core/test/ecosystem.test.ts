import { gunzipSync, gzipSync } from 'node:zlib'
import flight from '@fastify-flight/core'
import compress from '@fastify/compress'
import cookie from '@fastify/cookie'
import formbody from '@fastify/formbody'
import helmet from '@fastify/helmet'
import fastifyMultipart from '@fastify/multipart'
import fastifyStatic from '@fastify/static'
import t from 'tap'
import { ask, errors, server } from './support/app.ts'
import { multipart, MULTIPART } from './support/wire.ts'

for (const order of ['before', 'after']) {
  t.test(`six official plugins, registered ${order} this one, serve both kinds of route`, async (t) => {
    const app = server(t)
    const root = t.testdir({ 'site.css': 'css' })
    if (order === 'after') await app.register(flight)
    await app
      .register(formbody)
      .register(fastifyMultipart)
      .register(cookie)
      .register(fastifyStatic, { root })
      .register(compress)
      .register(helmet)
    if (order === 'before') await app.register(flight)

    const long = 'text '.repeat(1000)
    app.post('/native/form', (request) => request.body)
    app.post('/native/file', async (request) => String(await (await request.file()).toBuffer()))
    app.flight.route('*', (ctx) => {
      ctx.reply.setCookie('seen', ctx.request.cookies.name ?? '')
      return true
    })
    app.flight.post('/form', ({ request }) => request.data)
    app.flight.post('/own', { config: {} }, ({ request }) => request.data)
    app.flight.post('/file', ({ request }) => [request.data, request.files])
    app.flight.get('/long', () => long)
    app.flight.get('/sent', (ctx) => ctx.reply.sendFile('site.css'))

    const form = { body: 'a[]=1&b=1&b=2', headers: { 'content-type': 'application/x-www-form-urlencoded' } }
    t.equal(await ask(app, 'POST /native/form', form), '200 {"a[]":"1","b":["1","2"]}')
    t.equal(await ask(app, 'POST /form', form), '200 {"a":["1"],"b":"2"}')

    const upload = { body: multipart(['a', '1'], ['f', 'content', 'f.txt']), headers: { 'content-type': MULTIPART } }
    t.equal(await ask(app, 'POST /native/file', upload), '200 content')
    t.equal(await ask(app, 'POST /file', upload), '200 [{"a":"1"},{"f":{"name":"f.txt","type":"text/plain","size":7}}]')

    const gzipped = (text) => ({
      body: gzipSync(text),
      headers: { 'content-type': 'application/json', 'content-encoding': 'gzip' },
    })
    for (const url of ['/native/form', '/form', '/own'])
      t.equal(await ask(app, `POST ${url}`, gzipped('{"a":1}')), '200 {"a":1}')
    t.match(await ask(app, 'POST /form', gzipped(' '.repeat(5_000_000))), /^413/)
    t.match(await ask(app, 'POST /form', { ...gzipped(''), body: 'not gzip' }), /^400/)

    const response = await app.inject({ url: '/long', headers: { 'accept-encoding': 'gzip', cookie: 'name=kim' } })
    t.equal(String(gunzipSync(response.rawPayload)), long)
    t.has(response.headers, { 'set-cookie': 'seen=kim; SameSite=Lax', 'x-frame-options': 'SAMEORIGIN' })
    t.equal(await ask(app, 'GET /sent'), '200 css')
    t.strictSame(errors(app), [])
  })
}
