import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { ask, build, listen } from './support/app.ts'
import { dial, head, multipart, MULTIPART } from './support/wire.ts'

const FORM = 'application/x-www-form-urlencoded'
const form = (body, type = FORM) => ({ body, headers: { 'content-type': type } })

async function posts(t, options = {}, serverOptions = {}) {
  const app = await build(t, options, serverOptions)
  for (const method of ['GET', 'POST', 'PUT', 'DELETE']) {
    app.flight.route(
      `${method} /post`,
      ({ request }) => `${method} ${request.method} ${request.data.title?.length ?? ''}`,
    )
  }
  return app
}

for (const routerOptions of [{}, { compile: true }]) {
  t.test(
    `a POST asks for another method in its header, query or form (${JSON.stringify(routerOptions)})`,
    async (t) => {
      const app = await posts(t, {}, { routerOptions })
      t.equal(await ask(app, 'POST /post', { headers: { 'x-http-method-override': 'delete' } }), '200 DELETE DELETE')
      t.equal(await ask(app, 'POST /POST/?a=1&_method=PUT'), '200 PUT PUT')
      t.equal(await ask(app, 'POST /post', form('title=abc&_method=put')), '200 PUT PUT 3')
      t.equal(
        await ask(app, 'POST /post', form(multipart(['f', 'x', 'a'], ['_method', 'PUT'], ['title', 'ab']), MULTIPART)),
        '200 PUT PUT 2',
      )
      t.match(await ask(app, 'POST /post', form('_method=PATCH')), /^405 .*Method PATCH/)
    },
  )
}

t.test('only POST is overridden, only to PUT, PATCH or DELETE, and only by a field of that name', async (t) => {
  const app = await posts(t)
  t.equal(await ask(app, 'GET /post?_method=DELETE'), '200 GET GET')
  t.equal(await ask(app, 'PUT /post', form('_method=DELETE')), '200 PUT PUT')
  for (const options of [
    form('_method=GET'),
    form('pay_method=PUT'),
    form('a=_method%3DPUT'),
    form('_method=PUTS'),
    { body: { _method: 'PUT' } },
    form('_method=PUT', 'text/plain'),
    form(multipart(['a', 'name="_method"\r\n\r\nPUT']), MULTIPART),
    form(multipart(['_method', 'PUT', 'file']), MULTIPART),
  ])
    t.equal(await ask(app, 'POST /post', options), '200 POST POST')
})

t.test('the option turns it off', async (t) => {
  const app = await posts(t, { methodOverride: false })
  t.equal(await ask(app, 'POST /post?_method=PUT', form('_method=PUT')), '200 POST POST')
  app.flight.set('flight.allow_method_override', true)
  t.equal(await ask(app, 'POST /post?_method=PUT'), '200 PUT PUT')
})

t.test("the target route's guards and schema run, once, and the POST route's do not", async (t) => {
  const app = await build(t)
  const ran: string[] = []
  app.addHook('onRequest', async (request) => void ran.push(request.method))
  app.flight.post('/x', { onRequest: async () => t.fail('ran') }, () => '')
  await app.register(async (scope) => {
    scope.addHook('onRequest', async (request, reply) => (request.headers.key ? undefined : reply.code(401).send()))
    scope.flight.delete('/x', { schema: { body: { type: 'object', required: ['sure'] } } }, () => 'deleted')
  })
  const send = (body, headers) => ask(app, 'POST /x', { body, headers: { 'content-type': FORM, ...headers } })
  t.equal(await send('_method=DELETE&sure=1', {}), '401')
  t.match(await send('_method=DELETE', { key: '1' }), /^400/)
  t.equal(await send('_method=DELETE&sure=1', { key: '1' }), '200 deleted')
  t.strictSame(ran, ['DELETE', 'DELETE', 'DELETE'])
})

t.test('native routes neither lose a POST nor gain a DELETE', async (t) => {
  const app = await build(t)
  app.post('/a', (request) => request.method)
  app.flight.delete('/a', () => t.fail('ran'))
  app.delete('/b', () => t.fail('ran'))
  app.flight.post('/b', () => t.fail('ran'))
  app.delete('/c', () => t.fail('ran'))
  t.equal(await ask(app, 'POST /a?_method=DELETE'), '200 POST')
  t.match(await ask(app, 'POST /b?_method=DELETE'), /^405/)
  t.match(await ask(app, 'POST /c?_method=DELETE'), /^404 .*POST/)
})

t.test('over a socket, the field counts within the first 64 KiB, and the body stays whole', async (t) => {
  const origin = await listen(await posts(t))
  const send = async (body, type = FORM) =>
    (await fetch(`${origin}/post`, { method: 'POST', ...form(body, type) })).text()
  const long = 'x'.repeat(500_000)
  t.equal(await send(`_method=PUT&title=${long}`), 'PUT PUT 500000')
  t.equal(await send(`title=${'x'.repeat(65_000)}&_method=PUT&more=${long}`), 'PUT PUT 65000')
  t.match(await send(`title=${long}&_method=PUT`), /FLIGHT_BODY_LATE_METHOD.*Move it/)
  t.equal(await send(`title=${'x'.repeat(65_536 - 18)}&_method=PUTS`), 'POST POST 65518')
  t.equal(
    await send(multipart(['title', 'x'.repeat(40_000)], ['_method', 'PUT'], ['f', long, 'a']), MULTIPART),
    'PUT PUT 40000',
  )
})

t.test('a form that is slow, empty or refused unread stalls no connection', async (t) => {
  const app = await posts(t)
  app.flight.put('/locked', { onRequest: async (_, reply) => reply.code(401).send() }, () => '')
  const client = await dial(t, await listen(app))
  const chunked = head('POST /post', { 'content-type': FORM, 'transfer-encoding': 'chunked' })

  client.write(`${chunked}5\r\n_meth\r\n`)
  await sleep(20)
  client.write('6\r\nod=PUT\r\n0\r\n\r\n')
  await client.expect(/PUT PUT/)
  client.write(`${chunked}0\r\n\r\n`)
  await client.expect(/POST POST/)

  const body = `_method=PUT&title=${'x'.repeat(900_000)}`
  client.write(
    head('POST /locked', { 'content-type': FORM, 'content-length': body.length }) + body + head('GET /post', {}),
  )
  t.match(await client.expect(/GET GET/), / 401 /)
})

t.test('it works over HTTP/2', async (t) => {
  const { connect } = await import('node:http2')
  const session = connect(await listen(await posts(t, {}, { http2: true })))
  const stream = session
    .request({ ':method': 'POST', ':path': '/post', 'content-type': FORM })
    .end('title=ab&_method=PUT')
  t.equal((await stream.toArray()).join(''), 'PUT PUT 2')
  session.close()
})

t.test('a form that asks for a method which its path lacks is a 405, not a POST', async (t) => {
  const app = await build(t)
  app.flight.post('/x', () => 'created')
  const response = await app.inject({ method: 'POST', url: '/x', ...form('_method=delete') })
  t.has(response, { statusCode: 405, headers: { allow: 'POST, OPTIONS' } })
  t.equal(await ask(app, 'POST /x', form('a=1')), '200 created')
})
